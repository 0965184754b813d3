"""What a plan was asked, which its page repeats and draws."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from eqkit._results._provenance import Provenance, call


class Asked(NamedTuple):
    """A `method` of a procedure, a composite or a study in stages, with its `keywords`.

    `n` has the sizes that were given or found, as `power` takes them.
    """

    study: Any
    method: str
    keywords: Mapping[str, Any]
    n: Any

    def provenance(self, *, is_simulated: bool) -> Provenance:
        keywords = {**self.keywords, "ignore": self.keywords["ignore"] or None}
        keywords["rng"] = keywords["rng"] if is_simulated else None
        provenance: Provenance = self.study._provenance()
        return provenance._replace(use=call(f".{self.method}", **keywords), seed=keywords["rng"])
