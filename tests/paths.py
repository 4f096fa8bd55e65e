"""Where the tests find their inputs."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
SHARED = ROOT.parent / "shared"


def shared(relative):
    """A public data file that may not be redistributed. The test skips where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"../shared/{relative} is not here; its terms keep it out of the project")
    return path
