import json
from dataclasses import replace

import numpy as np
import pytest

import cosim
from cosim.studies.parts import FOLDER, fingerprint
from tests.cosim.studies.toys import csv_bytes, fork

SIZES = {"per_type": [10, 20], "replications": 30, "workers": 1}

pytestmark = pytest.mark.usefixtures("without_report")


@pytest.fixture
def city(tmp_path):
    return fork(tmp_path / "city")


@pytest.fixture
def interrupted(city, tmp_path):
    """A folder with three of a study's four parts."""

    def press_ctrl_c(stage, done, total):
        if (stage, done) == ("Drawing loads", 3):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cosim.study_violation(city, **SIZES, out=tmp_path / "out", progress=press_ctrl_c)
    assert not (tmp_path / "out/summary.json").exists()
    return tmp_path / "out"


@pytest.mark.parametrize(("change", "named"), [({"seed": 1}, "seed"), ({"replications": 31}, "replications")])
def test_parts_of_other_options_are_refused_and_kept(city, interrupted, change, named):
    with pytest.raises(cosim.InputError, match=f"inputs differ in: {named}\\."):
        cosim.study_violation(city, **SIZES | change, out=interrupted)
    assert len(list((interrupted / FOLDER).glob("*.npz"))) == 3


def test_parts_of_an_edited_scenario_or_another_study_are_refused(city, interrupted):
    with pytest.raises(cosim.InputError, match="inputs differ in: study"):
        cosim.study_policies(city, out=interrupted)
    with pytest.raises(cosim.InputError, match=r"inputs differ in: scenario\."):
        cosim.study_violation(fork(city, limit_kwh=301), **SIZES, out=interrupted)


def test_a_part_knows_its_inputs_by_itself(city, interrupted):
    (interrupted / FOLDER / "inputs.json").unlink()
    with pytest.raises(cosim.InputError, match="a part of other inputs"):
        cosim.study_violation(city, **SIZES, seed=1, out=interrupted)


def test_a_newer_format_is_refused(city, interrupted):
    path = interrupted / FOLDER / "inputs.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 2}))
    with pytest.raises(cosim.InputError, match="format 2"):
        cosim.study_violation(city, **SIZES, out=interrupted)


def test_damaged_and_pickled_parts_are_computed_again(city, interrupted, tmp_path):
    cut, pickled, _ = sorted((interrupted / FOLDER).glob("*.npz"))
    cut.write_bytes(cut.read_bytes()[:100])
    with np.load(pickled) as arrays:
        contents = dict(arrays)
    np.savez(pickled, **contents, extra=np.array([{}], object))
    with pytest.warns(cosim.CosimWarning, match="is damaged") as caught:
        resumed = cosim.study_violation(city, **SIZES, out=interrupted)
    assert (len(caught), resumed.summary["resumed_parts"]) == (2, 1)
    assert not (interrupted / FOLDER).exists()
    cosim.study_violation(city, **SIZES, out=tmp_path / "whole")
    assert csv_bytes(interrupted) == csv_bytes(tmp_path / "whole")


def test_a_fingerprint_follows_contents_and_not_identity(city):
    scenario = cosim.load(city)
    renamed = replace(scenario.stations, ids=np.array(["lef", "tright"], object))
    assert fingerprint(scenario) == fingerprint(cosim.load(city))
    assert fingerprint(scenario) != fingerprint(replace(scenario, stations=renamed))
