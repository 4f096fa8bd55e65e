"""Imports run one way, and the public names stay the ones that were promised."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import simpy

import cosim
from tests.paths import ROOT

PUBLIC = """
    load Scenario init check solve run certify Certificate assign explain size site compare study_violation
    study_noise study_policies study_sweep reproduce Results load_results CosimError InputError
    InfeasibleError NotConvergedError CosimWarning __version__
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


def test_no_code_touches_a_private_member_of_simpy():
    theirs = "".join(path.read_text(encoding="utf-8") for path in Path(simpy.__file__).parent.rglob("*.py"))
    private = set(re.findall(r"(?:\.|def )(_[a-z]\w*)", theirs))
    assert {"_queue", "_ok", "_do_put"} <= private
    for path in (ROOT / "realization").rglob("*.py"):
        for owner in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(owner, ast.ClassDef) and "simpy" in " ".join(map(ast.unparse, owner.bases)):
                assert not private & set(re.findall(r"\w+", ast.unparse(owner))), owner.name
            elif isinstance(owner, ast.Attribute) and ast.unparse(owner.value) != "self":
                assert owner.attr not in private, path.name


def test_each_worked_idea_is_short():
    examples = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "own-ideas.md").read_text("utf-8"), re.DOTALL
    )
    assert len(examples) >= 3
    assert all(example.count("\n") < 25 for example in examples)
