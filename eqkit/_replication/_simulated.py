"""Figures that both the paper and the recomputation got by simulation."""

from eqkit._replication._tables import Figure


def replications(full: int, scale: float) -> int:
    return max(round(full * scale), 100)


def percentage(
    row: str, column: str, published: float | None, rate: float, counts: tuple[int, ...], unit: float, known: str = ""
) -> Figure:
    """They agree within four standard errors of their difference, plus half of the last printed unit."""
    pooled = max(rate if published is None else (published / 100 + rate) / 2, 1 / min(counts))
    error = (pooled * (1 - pooled) * sum(1 / count for count in counts)) ** 0.5
    return Figure(row, column, published, 100 * rate, 400 * error + unit / 2, known)
