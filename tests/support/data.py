from pathlib import Path

import numpy as np

from eqkit import datasets, read_table


def columns(name, wanted, **where):
    table = datasets.load(name)
    values = np.column_stack([table[column] for column in wanted.split()])
    keep = ~np.isnan(np.column_stack([c for c in table.values() if c.dtype == float])).any(axis=1)
    for column, value in where.items():
        keep &= table[column] == value
    return values[keep].squeeze()


def frame(name, **where):
    table = datasets.load(name)
    keep = np.all([np.isin(table[column], wanted) for column, wanted in where.items()], axis=0) if where else ...
    return {column: values[keep] for column, values in table.items()}


PANEL = "strength_ctd modulus_ctd strength_rtd modulus_rtd strength_etw modulus_etw"
FLOWER = "Sepal.Length Sepal.Width Petal.Length Petal.Width"

aircondit = columns("aircondit", "hours")
aircondit7 = columns("aircondit7", "hours")
good, poor = (columns("gravel", "gravel", soil=soil) for soil in ("good", "poor"))
sleep1, sleep2 = (columns("sleep", "extra", group=group) for group in (1, 2))
ctrl, trt1, trt2 = (columns("plant_growth", "weight", group=group) for group in ("ctrl", "trt1", "trt2"))
crystals = columns("urine", "r")
urine = columns("urine", "gravity ph osmo cond urea calc")
versicolor, virginica = (columns("iris", FLOWER, Species=name) for name in ("versicolor", "virginica"))
panels = {f"A{i}": columns("glass_panels", PANEL, company=f"A{i}") for i in range(10)}
panel_cov = np.cov(columns("glass_panels", PANEL).T)


def sample(name):
    return read_table(Path(__file__).parents[1] / "data" / "samples" / f"{name}.csv")
