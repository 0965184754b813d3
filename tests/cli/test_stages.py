RUN = "run crossover --dataset two_stage_crossover --column AUC --id subject --period period --group treatment"
LOOKS = "--margin 0.8 1.25 --looks 0.5 1 --looks 0.25 1 --boundary pocock"


def test_a_study_in_stages_is_run_sized_and_planned(shell):
    interim = shell.json(f"{RUN} {LOOKS} --stage stage --where stage 1 --next-at 1.052632 --next-power 0.784")
    assert (interim["stop"], interim["next_size"]) == (False, 18)
    assert "look 2 of 2: equivalent" in shell.text(f"{RUN} {LOOKS} --stage stage --plot looks.png")
    plan = shell.json(
        f"power crossover --sequences TR RT {LOOKS} --n 10 --at 0.95 --cv 0.3 --next-at 0.95 --next-most 60"
    )
    assert 0.75 < plan["power"] < 0.9


def test_a_stage_needs_looks_and_looks_need_a_stage(shell):
    assert "needs --looks" in shell.error(f"{RUN} --margin 0.8 1.25 --stage stage")
    assert "--stage" in shell.error(f"{RUN} {LOOKS}")


def test_a_plan_takes_arms_losses_and_a_pilot(shell):
    size = shell.json(
        "sample-size crossover --sequences TR RT --margin 0.8 1.25 --arms 95 100 --cv 0.3 --pilot-df 10 --lost 0.2"
    )
    assert size["n"] == [30, 30]
