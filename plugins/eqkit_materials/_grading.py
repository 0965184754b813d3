"""The tests behind the four grades (Clarkson 2010, sections 5.1, 5.2 and 5.5)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, cast

import attrs
import numpy as np
from scipy import special

import eqkit
from eqkit import InputError, Result, Summary
from eqkit.interfaces import Table, as_number
from eqkit_materials._grade_result import Basis, Grade, Level
from eqkit_materials._modified_cv import with_modified_cv
from eqkit_materials._normal import A_CONTENT, B_CONTENT, normal_bound
from eqkit_materials._specimens import Specimens
from eqkit_materials._vangel import factors

Key: TypeAlias = str | int
PerStrength: TypeAlias = Mapping[str, float] | Mapping[int, float] | Sequence[float] | float

_MODEL = "multivariate-normal"
# So wide that the pilot test raises no doubt about its power.
_PILOT_MARGIN = 8.0
_PRODUCER_RISKS = {"B": 0.05, "C": 0.01}
# The handbook judges equivalency on 8 specimens at this alpha.
_HANDBOOK_LOT, _HANDBOOK_ALPHA = 8, 0.05
_POINTS = 2**14


class _Strength(NamedTuple):
    """`sd` is that under `cov`, and `allowance` how far a lot's true mean may fall."""

    sd: float
    allowance: float
    basis: Basis


@attrs.frozen(kw_only=True)
class Grading:
    """`rows_behind_cov` is the number of rows where `cov` was taken from the data, and otherwise None."""

    cov: object
    higher_is_better: tuple[Key, ...]
    lower_is_better: object
    a_basis: PerStrength | None
    b_basis: PerStrength | None
    allowance: PerStrength | None
    modified_cv: bool
    alpha: float
    rows_behind_cov: int | None
    ignore: bool
    _risks: dict[tuple[int, int], float] = attrs.field(factory=dict, init=False)

    def __call__(self, qualification: Table, lot: Table) -> Grade:
        n = (qualification.values.shape[1], lot.values.shape[1])
        if min(n) < 2:
            raise InputError(f"A grade needs at least 2 rows in each sample, but they have {n[0]} and {n[1]}.")
        samples = [_as_sample(table) for table in (qualification, lot)]

        def test(margin: float, **sides: Any) -> Result:
            result: Result = eqkit.run(_MODEL, *samples, cov=self.cov, margin=margin, alpha=self.alpha, **sides)
            return result

        sides = {"higher_is_better": self.higher_is_better, "lower_is_better": self.lower_is_better}
        # A result knows the columns' names, and the margins that go with these sample sizes.
        pilot = test(_PILOT_MARGIN, **sides)
        strengths = self._strengths(qualification, pilot)
        twin = test(narrow := min(each.allowance / each.sd for each in strengths.values()))
        margins = {name: max(pilot.margin_for_risk(risk), narrow) for name, risk in _PRODUCER_RISKS.items()}
        wide = {name: test(margin, **sides) for name, margin in margins.items()}
        root_k = math.sqrt(n[0] * n[1] / sum(n))
        # A difference inflates the covariance of the rows that show it, so k d^2 cannot exceed their number less 1.
        if self.rows_behind_cov and math.sqrt(self.rows_behind_cov - 1) <= root_k * wide["C"].acceptance_radius:
            raise InputError(
                f"With the covariance of only these {self.rows_behind_cov} rows, no lot could fail, however much it "
                "differed. Give cov as a matrix from earlier production."
            )

        def level(margin: float, pvalue: float, risk: float, fall: float) -> Level:
            basis = {key: Basis(each.basis.a - fall * each.sd, each.basis.b - fall * each.sd) for key, each in items}
            return Level(
                margin=margin, pvalue=pvalue, passed=pvalue < self.alpha, producer_risk=risk, basis_values=basis
            )

        items = strengths.items()
        # Grade A needs all its tests to reject, so their largest p-value is its own.
        weaker = [special.ndtr(root_k * (twin.difference[key] - each.allowance) / each.sd) for key, each in items]
        levels = {
            "TWIN": level(narrow, _pvalue(twin), twin.producer_risk, 0.0),
            "A": level(
                margins["B"], float(max(_pvalue(wide["B"]), *weaker)), self._risk_of_a(wide["B"], strengths), 0.0
            ),
            **{name: level(margins[name], _pvalue(x), x.producer_risk, margins[name]) for name, x in wide.items()},
        }
        name = next((name for name, each in levels.items() if each.passed), "none")
        won = levels.get(name)
        return Grade(
            grade=name,
            margin=won.margin if won else None,
            pvalue=won.pvalue if won else None,
            basis_values=won.basis_values if won else None,
            distance=twin.estimate,
            harmful_distance=pilot.estimate,
            allowance={key: each.allowance for key, each in items},
            levels=levels,
            n=n,
            alpha=self.alpha,
            notes=(*self._cautions(won), *(twin if name == "TWIN" else wide["B"]).notes),
        )

    def _risk_of_a(self, b: Result, strengths: dict[Key, _Strength]) -> float:
        """The share of good lots that miss grade A, among evenly spread ones. It depends on a lot only by its size."""
        from scipy import stats

        n = cast(tuple[int, int], b.n)
        if n not in self._risks:
            columns, error = list(b.columns), math.sqrt(1 / n[0] + 1 / n[1])
            scores = special.ndtri(stats.qmc.Sobol(len(columns), seed=0).random(_POINTS) + 2.0**-32)
            shortfalls = error * scores @ np.linalg.cholesky(b.covariance).T
            most = [each.allowance + special.ndtri(self.alpha) * error * each.sd for each in strengths.values()]
            is_strong = (shortfalls[:, [columns.index(key) for key in strengths]] < most).all(axis=1)
            # The harmful distance is costly, and never exceeds the whole one.
            shortfalls = shortfalls[is_strong & (error * np.linalg.norm(scores, axis=1) >= b.acceptance_radius)]
            lower = np.atleast_1d(np.asarray(() if self.lower_is_better is None else self.lower_is_better, object))
            model: Any = eqkit.model(
                _MODEL,
                cov=b.covariance,
                higher_is_better=[columns.index(key) for key in strengths],
                lower_is_better=[columns.index(_key_at(each, columns)) for each in lower],
            )
            rows = (Table(np.repeat(each[:, None], 2, axis=1)) for each in (shortfalls, 0 * shortfalls))
            too_far = np.sum(model.reduce(*rows).estimate >= b.acceptance_radius) if len(shortfalls) else 0
            self._risks[n] = 1 - int(is_strong.sum() - too_far) / _POINTS
        return self._risks[n]

    def _strengths(self, qualification: Table, pilot: Result) -> dict[Key, _Strength]:
        keys = [_key_at(each, pilot.columns) for each in self.higher_is_better]
        names = ("a_basis", "b_basis", "allowance")
        given = [_per_strength(name, getattr(self, name), keys, pilot.columns) for name in names]
        strengths = {}
        for key, a, b, allowance in zip(keys, *given, strict=True):
            values = qualification.values[0, :, (qualification.columns or pilot.columns).index(key)]
            sample = Specimens(values).summary
            if sample.sd == 0 or values.min() <= 0:
                raise InputError(
                    f"Column {key!r} is a strength, so its qualification values must be positive and vary."
                )
            sd = (sample.mean - pilot.worst_means[key]) / _PILOT_MARGIN
            sample = with_modified_cv(sample) if self.modified_cv else sample
            strengths[key] = _Strength(sd, _allowance(key, sample, allowance, self.ignore), _basis(key, sample, a, b))
        return strengths

    def _cautions(self, won: Level | None) -> Iterator[str]:
        if self.rows_behind_cov:
            yield (
                "The covariance is that of all the rows, treated as known. It includes the differences between lots, "
                "so a lot that differs much widens every margin, and adding a lot can change the others' grades."
            )
        if self.b_basis is None:
            yield (
                "The basis values are estimates from the qualification rows, by normal theory. If a row is a mean of "
                "several specimens, they leave out the spread within it: give the material's own A- and B-basis values."
            )
        if won and any(each.a <= 0 for each in won.basis_values.values()):
            yield "A basis value of 0 or less gives a design nothing to rely on."


def _allowance(key: Key, sample: Summary, given: float | None, ignore: bool) -> float:
    """It must not depend on the lot's size, or more tests would narrow what a good lot has to show."""
    if given is None:
        return factors(_HANDBOOK_LOT, _HANDBOOK_ALPHA)[1] * sample.sd
    if not 0 < given < sample.mean:
        raise InputError(
            f"For column {key!r}, the allowance ({given:g}) is a fall in the mean, in the data's units. It must lie "
            f"between 0 and the qualification's mean ({sample.mean:g})."
        )
    if not (ignore or 0.05 * sample.sd < given < 3 * sample.sd):
        raise InputError(
            f"For column {key!r}, the allowance ({given:g}) is {given / sample.sd:.2g} standard deviations, where the "
            "handbook's is 0.68. It is a fall in the mean, in the data's units, and neither a share nor a limit. If "
            "you meant this, say ignore=True."
        )
    return given


def _basis(key: Key, sample: Summary, a: float | None, b: float | None) -> Basis:
    if a is None or b is None:
        return Basis(normal_bound(sample, A_CONTENT), normal_bound(sample, B_CONTENT))
    if not a <= b < sample.mean:
        raise InputError(
            f"For column {key!r}, a_basis ({a:g}) must be at most b_basis ({b:g}), and that below the qualification's "
            f"mean ({sample.mean:g}). Check their order and units."
        )
    return Basis(a, b)


def _per_strength(name: str, given: PerStrength | None, keys: list[Key], columns: Sequence[Key]) -> list[float | None]:
    if given is None:
        return [None] * len(keys)
    values: list[object]
    if hasattr(given, "items"):
        by_key = {_key_at(key, columns): value for key, value in given.items()}
        if by_key.keys() != set(keys):
            raise InputError(f"{name} must have a value for each of {', '.join(map(repr, keys))}, and no others.")
        values = [by_key[key] for key in keys]
    else:
        values = np.atleast_1d(np.asarray(given, object)).tolist()
    if len(values) != len(keys):
        raise InputError(f"{name} has {len(values)} value(s), but higher_is_better has {len(keys)} column(s).")
    return [as_number(f"Each value of {name}", value) for value in values]


def _key_at(position: Key, columns: Sequence[Key]) -> Key:
    """As for the model, a number past the last position is a name."""
    return columns[position] if not isinstance(position, str) and 0 <= position < len(columns) else str(position)


def _as_sample(table: Table) -> object:
    return dict(zip(table.columns, table.values[0].T, strict=True)) if table.columns else table.values[0]


def _pvalue(result: Result) -> float:
    assert result.pvalue is not None
    return result.pvalue
