"""Prints the speed of the command line on large files beside its target: python tests/benchmarks/files.py

Each side is a whole process, from start-up to exit. Both are run in turn, and each side's least CPU time counts.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from speed import show

ROWS = 1_000_000
COMMAND_LINE = "import sys; from eqkit._cli import main; sys.exit(main())"
PEER = "import sys, pandas; pandas.read_csv(sys.argv[1])"
CASES = {
    "one column": (["x"], "--column x --margin 101"),
    "five columns with a group": (["id", "lot", "site", "x", "y"], "--column x --group lot --margin 1"),
}


def long_table():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "id": np.arange(1, ROWS + 1),
            "lot": rng.choice(["new", "old"], ROWS),
            "site": rng.choice(["S1", "S2", "S3", "S4", "S5"], ROWS),
            "x": rng.normal(100, 10, ROWS).round(4),
            "y": rng.normal(5, 1, ROWS).round(2),
        }
    )


def cpu_time(arguments, folder):
    # An installed package has its bytecode, which a checkout may lack. The first round writes it.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-c", *arguments], env=environment, stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def command_line(label, table, flags, rounds=5):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.csv")
        table.to_csv(path, index=False)
        sides = [COMMAND_LINE, "run", "normal-difference", path, *flags.split()], [PEER, path]
        times = np.min([[cpu_time(side, folder) for side in sides] for _ in range(rounds)], axis=0)
    show(f"the command line on a million rows, {label} / `pandas.read_csv`", times, 4)


if __name__ == "__main__":
    print("| Work / yardstick | ms | Yardstick ms | Ratio | Target | |\n|---|---|---|---|---|---|")
    table = long_table()
    for label, (columns, flags) in CASES.items():
        command_line(label, table[columns], flags)
