"""Plugged-in vehicles by hour: simulated from one week of a city's records, and observed in the next.

``python -m tests.cosim.observed`` prints the table of docs/validation.md.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import cosim
from tests.cosim.test_public_files import LOGS
from tests.paths import shared

FILES = {"Hamburg": "hamburg/charging_processes.csv", "Dundee": "dundee/sessions.csv"}
WEEK_H = 168


class Weeks:
    """Two weeks in a row. Weeks count from the first day of the file."""

    def __init__(self, city, first=0):
        path = shared(f"data/arrivals/{FILES[city]}")
        charges = LOGS[FILES[city]](path)
        self.city, self.day = city, charges["start"].min().normalize() + pd.Timedelta(weeks=first)
        self.start_h, self.end_h = (
            ((charges[name] - self.day) / pd.Timedelta(hours=1)).to_numpy() for name in ("start", "end")
        )
        self.known = (self.start_h >= 0) & (self.start_h < WEEK_H)
        self.log = pd.read_csv(path, dtype=str)[self.known]

    def observed(self):
        return self._plugged_in(range(WEEK_H, 2 * WEEK_H), slice(None))

    def counted(self):
        """The forecast that needs no simulation: the first week's charges, each to its end."""
        return self._plugged_in(range(3 * WEEK_H), self.known)

    def _plugged_in(self, hours, rows):
        start_h, end_h = self.start_h[rows], self.end_h[rows]
        means = [
            np.nansum((np.minimum(end_h, hour + 1) - np.maximum(start_h, hour)).clip(0)) for hour in hours
        ]
        return np.reshape(means, (-1, 24)).sum(axis=0) / 7

    def sites(self):
        """Those of the first week. They have no coordinates, so they take Savannah's nodes in turn."""
        if self.city == "Hamburg":
            ports = self.log.drop_duplicates("charger_id").assign(name=self.log["location_id"], kw=11)
        else:
            kw = self.log["Model"].str.extract(r"(\d+)kW")[0].fillna("50")  # The others are "rapid".
            ports = self.log.assign(name=self.log["Site"], kw=kw).drop_duplicates(["CP ID", "Connector"])
        sites = ports.groupby(["name", "kw"]).size().rename("chargers").reset_index()
        return sites.assign(node=np.resize(cosim.load("savannah").nodes.ids, len(sites)))

    def simulated(self, folder, replications, sites=None):
        self.log.to_csv(folder / "week.csv", index=False)
        if sites is not None:
            sites.to_csv(folder / "sites.csv", index=False)
        stations = None if sites is None else folder / "sites.csv"
        scenario = cosim.init(folder / "city", arrivals=folder / "week.csv", stations=stations)
        meters = cosim.run(scenario, replications=replications, workers=1).meters
        use = meters.pivot(index="hour", columns="station", values="charger_use")
        return use.loc[range(24), scenario.stations.ids].to_numpy() @ scenario.stations.chargers


def error(forecast, observed):
    """That of the worst hour, with its sign, as a share of the observed peak."""
    return max(forecast - observed, key=abs) / observed.max()


def main():
    print("city, first day, charges, peak, errors: log alone, with its sites, all with parking, plain count")
    for city, first in (("Hamburg", 0), ("Dundee", 0), ("Dundee", 1), ("Dundee", 2)):
        weeks = Weeks(city, first)
        observed, forecasts = weeks.observed(), []
        for sites in (None, weeks.sites(), weeks.sites().assign(parking=True)):
            with tempfile.TemporaryDirectory() as folder:
                forecasts.append(weeks.simulated(Path(folder), 100, sites))
        errors = (f"{error(each, observed):+.1%}" for each in (*forecasts, weeks.counted()))
        print(city, weeks.day.date(), len(weeks.log), f"{observed.max():.0f}", *errors, flush=True)
        print(np.array([observed, *forecasts, weeks.counted()]).round(1))


if __name__ == "__main__":
    main()
