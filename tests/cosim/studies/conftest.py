import pytest


@pytest.fixture
def without_report(monkeypatch):
    """Save tables only. Drawing takes longer than a small study, and has tests of its own."""
    monkeypatch.setattr("cosim.report.write_report", lambda results, folder: None)
