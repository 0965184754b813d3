"""--load makes the models of one file known to one command."""

import eqkit

MODELS = """
import eqkit
from sympy import log, symbols

x, mean = symbols("x mean", positive=True)
waiting = eqkit.derive_model("waiting", -log(mean) - x / mean, observed=x, interest=mean)
"""
RUN = "run waiting data.csv --column t --group g --groups a b --compare ratio --margin 0.3 4"


def test_a_loaded_family_compares_groups(shell):
    shell.registry = eqkit.Registry()
    shell.write(MODELS, "models.py")
    shell.write("g,t\na,1.5\na,2.5\na,5\nb,1.2\nb,2.1\nb,0.7\nb,4\n")
    assert round(shell.json(f"--load models.py {RUN}")["estimate"], 6) == 1.5


def test_a_file_that_fails_or_is_missing_is_named(shell):
    shell.write("import eqkit\n1 / 0\n", "models.py")
    assert "'models.py' failed at line 2" in shell.error(f"--load models.py {RUN}")
    assert "no file 'other.py'" in shell.error(f"--load other.py {RUN}")


def test_the_list_shows_how_a_family_compares(shell):
    assert "compare (optional)" in shell.text("list gamma")
