"""The view of `size`."""

import numpy as np

from cosim.common.findings import Findings
from cosim.common.words import counted, number, share, some
from cosim.planning.build import BUILT, FOLLOWING
from cosim.views.kit.blocks import (
    BLUE,
    MOST_STATIONS,
    VERMILION,
    Answer,
    Chart,
    Panel,
    Section,
    Series,
    Table,
)
from cosim.views.kit.tables import stored_table

_MOST_DESCRIBED = 6
_MOST_LISTED = 20
_WORTH = "The worth is what drivers would pay, over those hours, for a limit that is 1 kWh higher."


def answer(results: Findings) -> Answer:
    table, wait_min = results.chargers, results.summary["options"]["wait_min"]
    now, needed = table["chargers"].astype(float), table["chargers_needed"].astype(float)
    short, goal = (
        table[needed > now],
        f"The goal is that 95% of a station's drivers wait at most {wait_min:g} min.",
    )
    sentences = [
        f"{row.station} needs {counted(int(row.chargers_needed), 'charger')} instead of {row.chargers:,}."
        for row in short.head(_MOST_DESCRIBED).itertuples()
    ]
    if len(short) > _MOST_DESCRIBED:
        sentences.append(f"More are also needed at {some(short['station'].tolist()[_MOST_DESCRIBED:])}.")
    if spare := table["station"][needed < now].tolist():
        sentences.append(f"Fewer chargers would do at {some(spare)}.")
    if hopeless := table["station"][needed.isna()].tolist():
        sentences.append(f"No number of chargers is enough at {some(hopeless)}.")
    failing = len(short) + len(hopeless)
    headline = f"Chargers fall short at {failing:,} of {counted(len(table), 'station')}."
    key_figures = [(number(now.sum()), "chargers now"), (number(needed.sum(skipna=False)), "chargers needed")]
    return Answer(
        headline if failing else "Every station has enough chargers.",
        [goal, *sentences, *_promise(results)],
        key_figures,
        [_WORTH],
    )


def _promise(results: Findings) -> list[str]:
    table, options = results.chargers, results.summary["options"]
    if (
        "late_share" not in table
        or not (kept := table["chargers_needed"].notna() & table["late_share"].notna()).any()
    ):
        return []
    worst = table.loc[table["late_share"][kept].idxmax()]
    interval = f" (95% interval: {share(worst['late_low'])} to {share(worst['late_high'])})"
    interval *= options["replications"] > 1
    sentences = [
        f"So built, and on {counted(options['replications'], 'new day')}, the share who wait longer is "
        f"highest at {worst['station']}: {share(worst['late_share'])}{interval}."
    ]
    if results.scenario and (built := results.variants.get(BUILT)):
        now, then = results.scenario.stations, built.stations
        moved = {name: getattr(now, name) != getattr(then, name) for name in FOLLOWING}
        if names := [name for name in moved if moved[name].any()]:
            at = some(now.ids[np.any(list(moved.values()), axis=0)].tolist())
            sentences.append(f"Where {' or '.join(names)} was the chargers' power, it follows them: at {at}.")
    return [*sentences, f"A saved result has this scenario, ready to run, in its folder {BUILT}."]


def digest(results: Findings) -> list[Table]:
    shown, title = results.chargers.set_index("station").astype(float), ""
    if len(shown) > _MOST_LISTED:
        title = f"The {_MOST_LISTED} of {len(shown):,} stations that lack most chargers; --out stores all"
        lacking = (shown["chargers_needed"] - shown["chargers"]).fillna(np.inf)
        shown = shown.loc[lacking.sort_values(ascending=False, kind="stable").index[:_MOST_LISTED]]
    columns = {
        heading: [number(value, decimals) for value in shown[name]]
        for name, heading, decimals in (
            ("vehicles", "vehicles", 0),
            ("chargers", "chargers\nnow", 0),
            ("wait_p95_min", "95% wait\nmin", 1),
            ("chargers_needed", "chargers\nneeded", 0),
            ("new_wait_p95_min", "95% wait\nthen", 1),
            ("new_vehicles", "vehicles\nthen", 0),
            ("worth_per_kwh", "worth of\n+1 kWh", 3),
        )
        if name in shown
    }
    dash = "A dash: nobody came, over 5% left unserved, or no number of chargers would do."
    return [Table.of({"station": shown.index, **columns}, title, dash * bool(shown.isna().any(axis=None)))]


def sections(results: Findings) -> list[Section]:
    shown = results.chargers.head(MOST_STATIONS)
    series = [
        Series("Now", "bar", BLUE, shown["chargers"].to_numpy(float)),
        Series("Needed", "dot", VERMILION, shown["chargers_needed"].astype(float).to_numpy()),
    ]
    caption = "The fewest chargers that keep waits short."
    if len(shown) < len(results.chargers):
        caption += f" Only the first {len(shown)} of {len(results.chargers):,} stations are here."
    x, panels, names = np.arange(len(shown), dtype=float), [Panel("", series)], shown["station"].tolist()
    chart = Chart(
        "chargers", "Chargers now and needed", caption, "Station", "Chargers (count)", x, panels, names
    )
    return [Section("Chargers", [chart, stored_table("Station by station", "chargers", results.chargers)])]
