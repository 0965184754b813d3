"""How often tables that should pass are refused: python tests/benchmarks/refusals.py [CSV ...]

Without files it draws clean tables. With files, it compares each numeric column between the labels of each column that
has two, and prints every refusal, since only a reader can tell which of them are right.
"""

import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pandas as pd

import eqkit

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.clean_tables import CALLS, doubts_on_clean_tables

COUNT = 1000


def on_clean_tables():
    total, kinds = 0, Counter()
    for call in CALLS:
        found = doubts_on_clean_tables(call, COUNT, seed=1)
        total += sum(map(bool, found))
        kinds.update(message[:70] for messages in found for message in messages)
        print(f"{call:<16} {sum(map(bool, found)) / COUNT:6.1%}")
    print(f"{'all':<16} {total / COUNT / len(CALLS):6.2%}")
    print(*(f"{count:5}  {kind}" for kind, count in kinds.most_common()), sep="\n")


def on_files(paths):
    calls = refused = 0
    for path in paths:
        table, doubts = pd.read_csv(path), set()
        groups = [name for name in table if table[name].nunique() == 2]
        columns = [name for name in table.select_dtypes("number") if table[name].nunique() > 5]
        for group in groups[:3]:
            for column in columns[-3:]:
                words = {"column": column, "group": group, "nan_policy": "omit", "ignore": True}
                with suppress(eqkit.InputError):
                    waived = eqkit.run("normal-difference", data=table, margin=1, **words).waived
                    calls, refused = calls + 1, refused + bool(waived)
                    doubts |= {f"by {group}: {text[:60]}" for text in waived[:1]}
        if doubts:
            print(Path(path).stem, *sorted(doubts), sep="\n    ")
    print(f"{refused} of {calls} calls were refused")


if __name__ == "__main__":
    on_files(sys.argv[1:]) if sys.argv[1:] else on_clean_tables()
