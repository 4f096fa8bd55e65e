"""Public logs and registers go through `init` as they are, and give what a plain count gives."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import cosim
from tests.paths import shared


def charges(start, end, kwh=np.nan):
    stay_min = (end - start).dt.total_seconds() / 60
    table = pd.DataFrame({"start": start, "end": end, "energy_kwh": kwh, "stay_min": stay_min})
    return table.assign(energy_kwh=table["energy_kwh"].where(table["energy_kwh"].between(0, 300, "right")))


def acn(path):
    log = pd.DataFrame(json.loads(path.read_bytes())["_items"])
    start, end = (
        pd.to_datetime(log[name], utc=True).dt.tz_convert("America/Los_Angeles").dt.tz_localize(None)
        for name in ("connectionTime", "disconnectTime")
    )
    return charges(start, end, log["kWhDelivered"])


def dundee(path):
    log = pd.read_csv(path)
    start, end = (
        pd.to_datetime(log[f"{name} Date"] + " " + log[f"{name} Time"], format="%d/%m/%Y %H:%M")
        for name in ("Start", "End")
    )
    return charges(start, end, log["Total kWh"])


def epfl(path):
    log = pd.read_csv(path, parse_dates=["Arrival", "Departure"])
    return charges(log["Arrival"], log["Departure"], log["Energy (Wh)"] / 1000)


def hamburg(path):
    log = pd.read_csv(path, parse_dates=["start_time", "end_time"])
    return charges(log["start_time"], log["end_time"])


LOGS = {
    "acn_office/sessions.json": acn,
    "dundee/sessions.csv": dundee,
    "epfl_desl/sessions.csv": epfl,
    "hamburg/charging_processes.csv": hamburg,
}
SHARES = {
    "elaadnl/distribution-of-arrival.csv": "public",
    "elaadnl/distribution-of-arrival-weekend.csv": "public",
    "epfl_desl/hourly_arrival_shares.csv": "share",
}


def by_hour(fleet):
    return np.bincount(fleet.hour, fleet.count, 24)


@pytest.mark.parametrize("name", LOGS)
def test_logs(tmp_path, name):
    path = shared(f"data/arrivals/{name}")
    fleet, counted = cosim.init(tmp_path, arrivals=path).fleet, LOGS[name](path)
    days = np.ptp(counted["start"].dt.normalize()).days + 1
    hours = np.bincount(counted["start"].dt.hour, minlength=24)
    assert by_hour(fleet) == pytest.approx(hours / days, abs=1e-3)
    written = pd.read_csv(tmp_path / "charges.csv")
    for column, values in counted[["energy_kwh", "stay_min"]].dropna(axis="columns", how="all").items():
        assert written[column].to_numpy() == pytest.approx(values.to_numpy(), abs=1e-3, nan_ok=True)
        error = values.std() / np.sqrt(len(fleet))
        drawn = np.average(getattr(fleet, column), weights=fleet.count)
        assert drawn == pytest.approx(values.mean(), abs=2 * error)


@pytest.mark.parametrize("name", SHARES)
def test_shares(tmp_path, name):
    table = pd.read_csv(path := shared(f"data/arrivals/{name}"))
    shares = table[SHARES[name]].groupby(table.iloc[:, 0].astype(str).str[:2].astype(int)).sum().to_numpy()
    fleet = cosim.init(tmp_path, arrivals=path, drivers=100).fleet
    assert by_hour(fleet) == pytest.approx(100 * shares / shares.sum(), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "lon", "lat", "ports"),
    [
        ("afdc_odd_rows/alt_fuel_stations.csv", -97.7, 30.3, None),
        ("afdc_savannah/alt_fuel_stations.csv", -81.1, 32.1, 2 * 38),
        ("bnetza_koeln/Ladesaeulenregister.csv", 6.95, 50.9, 79 + 2 * 200 + 3 * 10 + 4 * 2),
        ("irve_example/exemple-valide-statique.csv", 7.5, 48.3, 2),
    ],
)
def test_registers(tmp_path, name, lon, lat, ports):
    path, street = shared(f"data/stations/{name}"), nx.Graph([(0, 1, {"length": 1112})], crs="epsg:4326")
    nx.set_node_attributes(street, {node: {"x": lon, "y": lat + node / 100} for node in street})
    stations = cosim.init(tmp_path, network=street, stations=path, max_snap_m=1e6).stations
    if ports is None:
        table = pd.read_csv(path).query("`Fuel Type Code` == 'ELEC' and `Status Code` == 'E'")
        ports = table[table["Access Code"] == "Public"].filter(regex="EVSE Num|Fast Count").sum().sum()
    assert stations.chargers.sum() == ports
    assert all(stations.name)
