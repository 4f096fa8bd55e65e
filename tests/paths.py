"""Where the tests find their inputs."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
SHARED = Path(os.environ.get("COSIM_DATA") or ROOT.parent / "shared")  # See docs/validation.md.


def shared(relative):
    """A public data file that may not be redistributed. The test skips where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"{relative} is not in the folder COSIM_DATA; its terms keep it out of the project")
    return path
