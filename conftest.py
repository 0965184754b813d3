import pytest


@pytest.fixture(autouse=True)
def examples_run_in_an_empty_folder(request):
    """An example that saves a file would otherwise leave it in the checkout."""
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
