"""The planning methods that procedures and composites share."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from eqkit._combinations import Setup
from eqkit._errors import InputError
from eqkit._planning._answers import Power
from eqkit._planning._search import smallest_samples
from eqkit._simulation._runner import run_study
from eqkit._simulation._trials import Truth, describe, seed_from
from eqkit.interfaces import Layout, as_count, as_number

_REPLICATIONS = 20_000
_PILOT = 400


class Plannable:
    __slots__ = ()

    def power(
        self,
        *,
        n: Any,
        at: Any,
        replications: int = _REPLICATIONS,
        rng: Any = 0,
        executor: Executor | None = None,
        **nuisance: Any,
    ) -> Any:
        """The probability of rejecting: exact where a formula or one quadrature gives it, else simulated.

        Parameters
        ----------
        n : int or tuple of int
            The size of each sample. One number is one sample if the model takes one, else every sample.
        at : float or sequence of float
            The true value of the parameter. A sequence gives an array of plain floats.
        replications, rng, executor
            For a simulation, as in `eqkit.simulate`. It is seeded by default.
        **nuisance
            True values of the model's other parameters, such as ``sd`` or ``cv``.

        Returns
        -------
        A float that also has ``method``, ``standard_error``, ``report()`` and ``to_dict()``.
        """
        replications = as_count("replications", replications, minimum=1)
        seed = seed_from(rng)
        if np.ndim(at):
            each = [
                self._power(self._truth(n, value, nuisance), replications, seed, executor) for value in np.ravel(at)
            ]
            return np.reshape(each, np.shape(at))
        return self._power(self._truth(n, at, nuisance), replications, seed, executor)

    def sample_size(
        self,
        *,
        power: float = 0.8,
        at: Any,
        allocation: Any = None,
        replications: int = _REPLICATIONS,
        rng: Any = 0,
        executor: Executor | None = None,
        **nuisance: Any,
    ) -> Any:
        """The smallest size of each sample that reaches a power.

        Parameters
        ----------
        allocation : tuple of float, optional
            Relative sizes, such as (2, 1). By default the most samples that the model takes, all equal;
            (1,) plans for one sample.

        Returns
        -------
        An int, or for unequal samples a tuple, that also has ``n``, ``power``, ``report()`` and ``to_dict()``.
        """
        target = as_number("power", power, above=0, below=1)
        replications = as_count("replications", replications, minimum=1)
        seed = seed_from(rng)

        def power_with(n: tuple[int, ...]) -> Power:
            truth = self._truth(n, at, nuisance)
            if reason := self._unreachable(truth):
                raise InputError(f"No sample size reaches a power of {target:g}: {reason}.")
            # A small simulation settles the sizes that fall far short.
            rough = self._power(truth, min(replications, _PILOT), seed, executor)
            if rough.replications in (0, replications) or rough < target - 5 * (0.25 / _PILOT) ** 0.5:
                return rough
            return self._power(truth, replications, seed, executor)

        layout = self._layout_for(at)
        return smallest_samples(power_with, layout, target, allocation, jagged=self._is_jagged, largest=self._largest)

    def _power(self, truth: Truth, replications: int, seed: tuple[int, ...], executor: Executor | None) -> Power:
        exact = self._exact_power(truth)
        if exact is not None:
            return Power.of(exact, *describe(truth))
        tally = run_study((self,), [truth], replications, seed, executor, coverage=False, progress=False)[0][0]
        return Power.of(tally.rejections / replications, *describe(truth), replications, tally.failures)

    @property
    def _layout(self) -> Layout:
        raise NotImplementedError

    def _single_setup(self, truth: Truth) -> Setup | None:
        """The one test that would judge such data; None for a composite."""
        return None

    def _layout_for(self, at: Any) -> Layout:
        return self._layout

    @property
    def _largest(self) -> int:
        raise NotImplementedError

    @property
    def _is_jagged(self) -> bool:
        raise NotImplementedError

    def _truth(self, n: Any, at: Any, nuisance: Mapping[str, Any]) -> Truth:
        raise NotImplementedError

    def _exact_power(self, truth: Truth) -> float | None:
        raise NotImplementedError

    def _unreachable(self, truth: Truth) -> str | None:
        raise NotImplementedError
