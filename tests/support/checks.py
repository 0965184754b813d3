import numpy as np
import pytest


def close(expected, rel):
    """Relative tolerance alone: pytest's default absolute one would pass any small p-value."""
    return pytest.approx(expected, rel=rel, abs=0)


def assert_rate(rate, expected, replications, expected_replications=np.inf, rounding=0.0):
    """Within four standard errors of the difference between two Monte Carlo estimates."""
    p = max((rate + expected) / 2, 1 / replications)
    error = np.sqrt(p * (1 - p) * (1 / replications + 1 / expected_replications))
    assert abs(rate - expected) <= 4 * error + rounding, f"{rate} is not {expected} within {4 * error:.2g}"
