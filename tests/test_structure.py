"""Imports run one way, and the public names stay the ones that were promised."""

import ast

import pytest

import cosim
from tests.paths import ROOT

# No module under the first name imports anything under the others.
FORBIDDEN = {
    "scenarios": ("realization", "cosim", "tests"),
    "realization": ("cosim", "tests"),
    "cosim": ("tests",),
    "cosim.equilibrium": ("cosim.day", "cosim.planning", "cosim.studies", "cosim.report", "cosim.cli"),
    "cosim.equilibrium.certificate": tuple(
        f"cosim.equilibrium.{solver}"
        for solver in ("balance", "search", "respond", "sweep", "mixes", "paper")
    ),
    "cosim.equilibrium.paper.coordinators": ("cosim",),
    "cosim.day": ("cosim.studies", "cosim.cli"),
    "cosim.studies": ("cosim.report", "cosim.cli"),
    "cosim.report": ("cosim.cli",),
}

PUBLIC = """
    load Scenario init check solve run certify Certificate assign explain size study_violation study_noise
    study_policies study_sweep reproduce Results load_results CosimError InputError InfeasibleError
    NotConvergedError CosimWarning __version__
"""


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("importer", FORBIDDEN)
def test_imports_run_one_way(importer):
    home = ROOT.joinpath(*importer.split("."))
    paths = list(home.rglob("*.py")) if home.is_dir() else [home.with_suffix(".py")]
    banned = tuple(f"{name}." for name in FORBIDDEN[importer])
    assert paths
    assert not [
        (path.name, name) for path in paths for name in imports(path) if f"{name}.".startswith(banned)
    ]


def test_the_public_names_are_all_there_and_documented():
    assert sorted(cosim.__all__) == sorted(PUBLIC.split())
    manual = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    for name in cosim.__all__:
        assert getattr(cosim, name).__doc__
        assert f"`{name}" in manual
