"""Arguments that would otherwise be taken for something else, or do nothing."""

import pytest

import cosim
from tests.paths import CASES

TOWN = CASES / "grid-town"


@pytest.mark.parametrize("flag", ["limits", "wardrop", "power_sharing", "closed_loop"])
def test_text_is_no_flag(flag):
    with pytest.raises(cosim.InputError, match=f"{flag} must be True or False"):
        cosim.run(TOWN, **{flag: "no"})


def test_algorithm_1_refuses_a_start():
    with pytest.raises(cosim.InputError, match="starts afresh"):
        cosim.solve(TOWN, method="paper", start=cosim.solve(TOWN))


def test_a_sweep_warns_of_points_that_are_the_same():
    with pytest.warns(cosim.CosimWarning, match=r"at 1\.05, the scenario is the same as at 1\."):
        cosim.study_sweep(
            TOWN, parameter="stations.S3.chargers", values=[1, 1.05], relative=True, replications=2
        )


def test_the_violation_study_warns_when_it_changes_the_mix():
    with pytest.warns(cosim.CosimWarning) as caught:
        cosim.study_violation(CASES / "tight-roads", per_type=[1], replications=2)
    assert any("rows of different counts" in str(warning.message) for warning in caught)
