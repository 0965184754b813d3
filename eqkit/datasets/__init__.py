"""Small data sets for examples. `credit` gives the source of each, or says that it is made up."""

import csv
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eqkit.interfaces import check_choice

__all__ = ["credit", "load", "names", "path"]

_PROSCHAN = "Proschan (1963), Technometrics 5, 375-383"
_CREDITS = {
    "aircondit": f"Hours between air-conditioning failures of one aircraft. {_PROSCHAN}.",
    "aircondit7": f"Hours between air-conditioning failures of another aircraft. {_PROSCHAN}.",
    "anorexia": (
        "Weights in pounds before and after treatment. Hand et al. (1993), A Handbook of Small Data Sets, no. 285."
    ),
    "glass_panels": (
        "Strength and modulus of composite panels from ten companies. "
        "NCAMP report CAM-RP-2009-001, as tabulated by Clarkson (2010)."
    ),
    "gravel": (
        "Fine gravel in good and poor soils. Steel and Torrie (1980), as tabulated by Kim, Kang and Lee (2003)."
    ),
    "iris": "Four measurements of three iris species. Anderson (1935); Fisher (1936).",
    "jaw_growth": (
        "A distance in the jaw, in millimetres, of 27 children at four ages. Potthoff and Roy (1964), Biometrika 51, "
        "313-326."
    ),
    "leukaemia": "Weeks of survival against white blood counts. Feigl and Zelen (1965), Biometrics 21, 826-838.",
    "motorettes": (
        "Hours until insulation failed at four temperatures; failed is 0 where it had not. "
        "Nelson and Hahn (1972), Technometrics 14, 247-269."
    ),
    "plant_growth": (
        "Plant weights under a control and two treatments. Dobson (1983), An Introduction to Statistical Modelling."
    ),
    "puromycin": "Rates of an enzyme's reaction. Treloar (1974), as tabulated by Bates and Watts (1988).",
    "remission": (
        "Weeks of remission from leukaemia; relapsed is 0 where it had not ended. "
        "Freireich et al. (1963), Blood 21, 699-716."
    ),
    "replicate_crossover": (
        "AUC and Cmax of 34 subjects in the sequences TRTR and RTRT, four of whom lack periods. Made up for eqkit from "
        "lognormal random numbers, with true ratios of 0.95 and 0.90 and CVs within subjects of 20% and 45%."
    ),
    "seizures": "Seizures of 59 patients in four periods. Thall and Vail (1990), Biometrics 46, 657-671.",
    "ships": (
        "Damage incidents and months of service, without the rows that had no service. "
        "McCullagh and Nelder (1989), Generalized Linear Models."
    ),
    "sleep": (
        "Extra hours of sleep under two drugs, paired by ID. "
        "Cushny and Peebles (1905), Journal of Physiology 32, 501-510."
    ),
    "stability": "The potency of twelve lots from two processes over a year. Made up.",
    "tooth_growth": (
        "Tooth growth of guinea pigs under two supplements at three doses. "
        "Crampton (1947), Journal of Nutrition 33, 491-504; Bliss (1952)."
    ),
    "urine": "Crystals in urine specimens; two cells are empty. Andrews and Herzberg (1985), Data.",
    "transfer": "An assay in a sending and a receiving laboratory, each with three analysts on four days. Made up.",
    "two_stage_crossover": "The AUC of a 2x2 crossover that was run in two stages. Made up.",
    "visits": "The scores of 30 subjects in two arms at four visits, some of whom dropped out. Made up.",
}


def names() -> tuple[str, ...]:
    """The names of the bundled data sets."""
    return tuple(_CREDITS)


def credit(name: str) -> str:
    """What the data set of this name holds, and who published it."""
    check_choice("data set", name, _CREDITS)
    return _CREDITS[name]


def path(name: str) -> Path:
    """The CSV file of the data set of this name."""
    check_choice("data set", name, _CREDITS)
    return Path(__file__).with_name(f"{name}.csv")


def load(name: str) -> dict[str, NDArray[Any]]:
    """The data set of this name, as an array for each column: floats, with NaN for an empty cell, or else strings.

    Examples
    --------
    >>> import eqkit
    >>> plants = eqkit.datasets.load("plant_growth")
    >>> list(plants), len(plants["weight"])
    (['weight', 'group'], 30)
    """
    with path(name).open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return {label: _typed(cells) for label, cells in zip(header, zip(*rows, strict=True), strict=True)}


def _typed(cells: tuple[str, ...]) -> NDArray[Any]:
    try:
        return np.array([cell or "nan" for cell in cells], float)
    except ValueError:
        return np.array(cells)
