"""The whole process of a short command, beside a Python that only imports what the solver rests on."""

import os
import subprocess
import sys
import tempfile

from tests.benchmarks.measure import Row, quickest

IMPORTS = "import numba, pandas, scipy.sparse"
ROUNDS = 7  # The first may have to compile.


def _seconds(*arguments):
    """An installed package has its bytecode, as the peer's do, so a checkout may write its own."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, *arguments]
    return quickest(lambda: subprocess.run(command, check=True, capture_output=True, env=environment), 1)[0]


def solve_one_hour():
    with tempfile.TemporaryDirectory() as out:
        ours = ("-m", "cosim", "solve", "savannah", "--hour", "20", "--out", out)
        turns = [(_seconds(*ours), _seconds("-c", IMPORTS)) for _ in range(ROUNDS)]
    ours_s, peer_s = map(min, zip(*turns, strict=True))
    return Row("cosim solve savannah --hour 20, whole process", ours_s, IMPORTS, peer_s)
