"""A town of three nodes and two stations, with drivers in three hours."""

import csv

import cosim
from cosim.views import view

ODD_NAMES = ("<script>", "=1+1", "$x_$", "[bold]", "007", "NA", "'quoted", 'a,"b"', "東京")


def write_town(
    folder, *, stations=("near", "far"), drivers=None, chargers=(2, 3), limits=(200, 400), count=3
):
    """Twelve vehicles an hour want 420 kWh, and prefer the first station."""
    drivers = drivers or ("ann", "bob", "cy", "di")
    tables = {
        "nodes": [("node", "lon", "lat"), ("H", -81.09, 32.07), ("A", -81.1, 32.08), ("B", -81.08, 32.08)],
        "roads": [
            ("road", "from", "to", "free_flow_min", "capacity_veh_h", "limit_veh_h"),
            ("HA", "H", "A", 3, 20, ""),
            ("HB", "H", "B", 4, 20, 8),
            ("AB", "A", "B", 2, 20, ""),
        ],
        "stations": [
            ("station", "node", "price_per_kwh", "supply_kwh", "chargers", "charger_kw", "limit_kwh"),
            (stations[0], "A", 0.05, 500, chargers[0], 100, limits[0]),
            (stations[1], "B", 0.08, 500, chargers[1], 100, limits[1]),
        ],
        "fleet": [
            ("driver", "hour", "origin", "value_of_time", "energy_kwh", "count"),
            *(
                (driver, hour, "H", 20 + 5 * (k % 4), 20 + 10 * (k % 4), count)
                for k, driver in enumerate(drivers)
                for hour in (23, 21, 22)
            ),
        ],
    }
    folder.mkdir(parents=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
    (folder / "scenario.toml").write_text(
        'format = 1\nname = "town"\n[network]\nfile = "roads.csv"\nnodes = "nodes.csv"\n'
        '[stations]\nfile = "stations.csv"\n[fleet]\nfile = "fleet.csv"\n'
    )
    return folder


def town(tmp_path, **changes):
    return cosim.load(write_town(tmp_path / "town", **changes))


def said(results):
    """All the words that the terminal and the report give as the answer."""
    answer = view(results.kind).answer(results)
    return " ".join([answer.headline, *answer.sentences, *answer.notes, *results.summary.get("notes", [])])
