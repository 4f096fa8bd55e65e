"""The whole process of a short command, beside a Python that only imports what the solver rests on."""

import subprocess
import sys
import tempfile

from tests.benchmarks.measure import Row, quickest

IMPORTS = "import numba, pandas, scipy.sparse"
ROUNDS = 5  # The first may have to compile.


def _seconds(*arguments):
    command = [sys.executable, *arguments]
    return quickest(lambda: subprocess.run(command, check=True, capture_output=True), ROUNDS)[0]


def solve_one_hour():
    with tempfile.TemporaryDirectory() as out:
        ours_s = _seconds("-m", "cosim", "solve", "savannah", "--hour", "20", "--out", out)
    return Row("cosim solve savannah --hour 20, whole process", ours_s, IMPORTS, _seconds("-c", IMPORTS), 0.5)
