"""One week of a city's records foretells the next, within the errors that docs/validation.md states."""

import pytest

from tests.cosim.observed import Weeks, error


@pytest.mark.parametrize(("city", "most"), [("Hamburg", 0.15), ("Dundee", 0.20)])
def test_plugged_in_vehicles_of_the_next_week(tmp_path, city, most):
    weeks = Weeks(city)
    assert abs(error(weeks.simulated(tmp_path, replications=10), weeks.observed())) < most
