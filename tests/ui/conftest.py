import pytest

from mhrdash.ui.cohort import form


@pytest.fixture(autouse=True)
def first_visitor(monkeypatch):
    """Only the first visitor's form is drawn unasked, and no test may depend on which that is."""
    monkeypatch.setattr(form, "_USUAL", {})
