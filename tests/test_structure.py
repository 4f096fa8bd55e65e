"""Imports run one way, and the public names stay the ones that were promised."""

import subprocess
import sys

import cosim
from tests.paths import ROOT

PUBLIC = """
    load Scenario init check solve run certify Certificate assign explain size study_violation study_noise
    study_policies study_sweep reproduce Results load_results CosimError InputError InfeasibleError
    NotConvergedError CosimWarning __version__
"""


def test_no_import_runs_upwards():
    """The floors are in pyproject.toml."""
    lint = "from importlinter.cli import lint_imports; raise SystemExit(lint_imports(no_cache=True))"
    done = subprocess.run([sys.executable, "-c", lint], cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_public_names_are_all_there_and_documented():
    assert sorted(cosim.__all__) == sorted(PUBLIC.split())
    manual = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    for name in cosim.__all__:
        assert getattr(cosim, name).__doc__
        assert f"`{name}" in manual
