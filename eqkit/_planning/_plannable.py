"""The planning methods that procedures and composites share."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, overload

from numpy.typing import ArrayLike

from eqkit._planning._analysis import Analysis
from eqkit._planning._answers import AnySize, Power, SampleSize
from eqkit._planning._asked import Asked
from eqkit._planning._planner import plan_curve, plan_power, plan_size
from eqkit._planning._power import Effort
from eqkit._planning._scenario import OneTruth, Seed, Sizes
from eqkit.interfaces import as_number
from eqkit.numerics import Array


class Plannable:
    __slots__ = ()

    @overload
    def power(
        self,
        /,
        *,
        n: Sizes,
        at: OneTruth = ...,
        replications: int | None = ...,
        rng: Seed = ...,
        executor: Executor | None = ...,
        ignore: bool = ...,
        **nuisance: Any,
    ) -> Power: ...

    @overload
    def power(
        self,
        /,
        *,
        n: Sizes,
        at: ArrayLike,
        replications: int | None = ...,
        rng: Seed = ...,
        executor: Executor | None = ...,
        ignore: bool = ...,
        **nuisance: Any,
    ) -> Array: ...

    def power(
        self,
        /,
        *,
        n: Sizes,
        at: Any = None,
        replications: int | None = None,
        rng: Seed = 0,
        executor: Executor | None = None,
        ignore: bool = False,
        **nuisance: Any,
    ) -> Power | Array:
        """The probability of rejecting: exact where a formula or one quadrature gives it, else simulated.

        Parameters
        ----------
        n : int, tuple of int or dict
            The size of each sample, or a dict by arm. One number is that of each group, and ``(n,)`` is a single
            sample.
        at : float or sequence of float
            The true value of the parameter. A sequence gives an array of plain floats.
        replications, rng, executor
            For a simulation, as in `eqkit.simulate`. It is seeded by default. Unless their number is given, it draws
            20,000 data sets, or as few as 500 where each is dear to test, and large samples get a normal
            approximation where that is sound.
        ignore
            True waives any doubt about the margin or the true values, such as a CV of 800%.
        **nuisance
            True values of the model's other parameters, such as ``sd`` or ``cv``. Any true value may be a frozen scipy
            distribution, and a spread a `Pilot`, which gives the expected power. ``arms`` gives each arm's true mean,
            chance or rate in the place of `at`, and ``lost`` the share of subjects who drop out. A composite also
            takes ``correlation``, between the observations that its parts make on one subject, and ``claims``, the
            names of the parts that must all pass for the trial to count as a success.

        Returns
        -------
        A float that also has ``method``, ``standard_error``, ``report()`` and ``to_dict()``.
        """
        effort = Effort.of(replications, rng, executor)
        keywords = {"n": n, "at": at, **nuisance, "replications": replications, "rng": effort.seed, "ignore": ignore}
        power = plan_power(self._to_plan(nuisance), n, at, nuisance, effort, ignore)
        if isinstance(power, Power):
            power._asked = Asked(self, "power", keywords, getattr(n, "n", n))
        return power

    @overload
    def sample_size(
        self,
        /,
        *,
        power: float = ...,
        at: OneTruth = ...,
        allocation: None = ...,
        replications: int | None = ...,
        rng: Seed = ...,
        executor: Executor | None = ...,
        ignore: bool = ...,
        **nuisance: Any,
    ) -> SampleSize: ...

    @overload
    def sample_size(
        self,
        /,
        *,
        power: float = ...,
        at: OneTruth = ...,
        allocation: ArrayLike | Mapping[Any, float],
        replications: int | None = ...,
        rng: Seed = ...,
        executor: Executor | None = ...,
        ignore: bool = ...,
        **nuisance: Any,
    ) -> AnySize: ...

    def sample_size(
        self,
        /,
        *,
        power: float = 0.8,
        at: OneTruth = None,
        allocation: ArrayLike | Mapping[Any, float] | None = None,
        replications: int | None = None,
        rng: Seed = 0,
        executor: Executor | None = None,
        ignore: bool = False,
        **nuisance: Any,
    ) -> AnySize:
        """The smallest size of each sample that reaches a power.

        Parameters
        ----------
        power
            The power to reach, as a fraction.
        at
            The true value of the parameter.
        allocation : tuple of float or dict, optional
            Relative sizes, such as (2, 1), or by arm. By default the most samples that the model takes, all equal;
            (1,) plans for one sample.
        replications, rng, executor, ignore, **nuisance
            As for `power`.

        Returns
        -------
        An int, a tuple for unequal samples or a dict by arm. It also has ``n``, ``power``, ``report()`` and
        ``to_dict()``.
        """
        target = as_number("power", power, above=0, below=1)
        effort = Effort.of(replications, rng, executor)
        keywords = {"power": target, "at": at, "allocation": allocation, **nuisance}
        keywords |= {"replications": replications, "rng": effort.seed, "ignore": ignore}
        size = plan_size(self._to_plan(nuisance), target, at, nuisance, allocation, effort, ignore)
        size.power._asked = Asked(self, "sample_size", keywords, size.n)
        return size

    def _curve(
        self,
        n: Sizes,
        ats: Sequence[Any],
        curves: int,
        /,
        *,
        replications: int | None = None,
        rng: Seed = 0,
        executor: Executor | None = None,
        ignore: bool = False,
        **nuisance: Any,
    ) -> list[Power]:
        """The powers for one of so many `curves` in a plot."""
        effort = Effort.of(replications, rng, executor)._replace(points=curves)
        return plan_curve(self._to_plan(nuisance), n, ats, nuisance, effort, ignore)

    def _to_plan(self, settings: dict[str, Any]) -> Analysis:
        """It may take some `settings` out, which say what counts as a success."""
        return self._analysis()

    def _analysis(self) -> Analysis:
        raise NotImplementedError
