"""Values from independent computations and from R packages. Each case names its source."""

import importlib
import json
from pathlib import Path

import numpy as np
import pytest
import sympy
from support import data

import eqkit

NAMES = {name: getattr(eqkit, name) for name in eqkit.__all__} | vars(data) | data.panels
NAMES |= {name: sympy.Symbol(name, positive=True) for name in "xabc"}
NAMES |= {name: sympy.Symbol(name, real=True) for name in "ymdstue"}
NAMES |= {name: getattr(sympy, name) for name in ("log", "exp", "loggamma", "pi", "sqrt", "erfc")}
NAMES |= {"inf": np.inf, "package": importlib.import_module}

CASES = [
    pytest.param(case, id=f"{path.stem}-{number}")
    for path in sorted(Path(__file__).parent.glob("*.json"))
    for number, case in enumerate(json.loads(path.read_text()))
]


@pytest.mark.parametrize("case", CASES)
def test_agrees_with_reference(case):
    value = eval(case["call"], dict(NAMES))
    if isinstance(case["expect"], str):
        assert value == case["expect"]
    else:
        np.testing.assert_allclose(np.asarray(value, float), case["expect"], rtol=case["rtol"], strict=True)
