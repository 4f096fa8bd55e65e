"""Compiled code on disk is never stale, and never in the way."""

import os
import shutil
import subprocess
import sys

from tests.paths import ROOT

PROBE = """
from scenarios.compiled import kernel
from scenarios.costs import curve

@kernel
def price(load):
    return curve(load, 1.0, 2.0, 10.0, 1.0)

print(price(5.0), sum(price.stats.cache_hits.values()))
"""


def test_an_upgrade_of_another_file_and_a_damaged_cache_are_compiled_again(tmp_path):
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "probe.py").write_text(PROBE)

    def probe():
        settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(
            [sys.executable, "probe.py"], cwd=tmp_path, env=settings, capture_output=True, check=True
        )
        return tuple(map(float, done.stdout.split()))

    assert probe() == (2, 0)
    costs = tmp_path / "scenarios" / "costs.py"
    costs.write_bytes(costs.read_bytes().replace(b"base + rise *", b"base + 2 * rise *"))
    assert probe() == (3, 0)
    for ending, size in ((".nbi", 0), (".nbc", 2000)):
        os.truncate(next(tmp_path.glob(f"cache/**/probe*{ending}")), size)
        assert probe() == (3, 0)
    assert probe() == (3, 1)
