import pytest
from hypothesis import HealthCheck, settings

from eqkit.interfaces import _progress

settings.register_profile(
    "seeded", derandomize=True, max_examples=25, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_word_of_progress(monkeypatch):
    """Otherwise what a test finds on standard error would depend on the processor."""
    monkeypatch.setattr(_progress, "_FIRST_WORD", float("inf"))
