"""The view of the noise study."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cosim.common.findings import Findings
from cosim.common.rows import one, where
from cosim.common.words import figure
from cosim.studies.names import FLAW_NAMES, NAMES, READINGS, flaw_at
from cosim.views.kit.blocks import BLUE, VERMILION, Answer, Section, Table
from cosim.views.kit.marks import error_bars, shared_legend
from cosim.views.kit.study import estimates, pictures, study_answer, tables
from cosim.views.kit.style import PALETTE, log_scale, new_figure, plain, styled

_SHOWN = ("strategy_error", "load_error_kwh", "surcharge_error_per_kwh", "relative_violation")
_ITERATES: dict[str, dict[str, Any]] = {
    "last": {"linestyle": ":", "marker": "o", "fillstyle": "none"},
    "averaged": {"linestyle": "-", "marker": "s"},
}
_READINGS: dict[bool, dict[str, Any]] = {
    False: {"color": BLUE, "markersize": 3, "linewidth": 1, "zorder": 3},
    True: {"color": VERMILION, "markersize": 5, "linewidth": 1.8},
}
_MOST_DRIVERS = 4
_ERRORS = {
    "strategy_error": "error of a\nprobability",
    "load_error_kwh": "error of a\nload, kWh",
    "surcharge_error_per_kwh": "error of a\nsurcharge",
}


def answer(results: Findings) -> Answer:
    measures, length = results.noise_measures, results.summary["options"]["rounds"]
    floor = one(measures, level=0, iterate="last", measure="strategy_error")["mean"]
    sentences = [
        f"With perfect information, every probability is within {figure(floor, 2)} of the equilibrium after "
        f"{length:,} rounds."
    ]
    for (flaw, noisy_tolls), rows in measures.groupby(["flaw", "noisy_tolls"], sort=False):
        last, averaged = (
            one(rows, iterate=iterate, measure="strategy_error")["mean"] for iterate in ("last", "averaged")
        )
        load = one(rows, iterate="averaged", measure="load_error_kwh")["mean"]
        reading = f", {READINGS[noisy_tolls]}" if "noise" in flaw else ""
        sentences.append(
            f"{flaw_at(flaw, rows['level'].max())}{reading}: the largest error of a probability is "
            f"{figure(last, 2)} in the last round and {figure(averaged, 2)} in the averaged iterate, whose "
            f"loads are off by up to {figure(load, 2)} kWh."
        )
    return study_answer("What do noisy, lost and late broadcasts do to the equilibrium?", sentences)


def digest(results: Findings) -> list[Table]:
    averaged = where(results.noise_measures, iterate="averaged").query("level > 0")
    groups = dict(iter(averaged.groupby(["flaw", "noisy_tolls", "level"], sort=False)))
    keys = {
        "averaged iterate\nunder": [str(FLAW_NAMES[flaw]) for flaw, _, _ in groups],
        "seen by": ["tolls too" if noisy_tolls else "drivers" for _, noisy_tolls, _ in groups],
        "level": [figure(level * FLAW_NAMES[flaw].scale) for flaw, _, level in groups],
    }
    return [Table.of(keys | estimates(list(groups.values()), _ERRORS), texts=2)]


@styled
def sections(results: Findings) -> list[Section]:
    drivers = results.noise_history["driver"].unique()[:_MOST_DRIVERS]
    watched = {driver: f"Driver {plain(driver)}" for driver in drivers}
    drawn = {
        "noise_errors": ("Distance from the equilibrium", _errors(results.noise_measures)),
        "noise_rounds": ("Drivers' choices, round by round", rounds(results, watched)),
    }
    return [pictures(drawn), tables(results, noise_measures="Errors under each flaw")]


def _errors(measures: pd.DataFrame) -> Figure:
    flaws = measures["flaw"].unique()
    figure, panels = new_figure(
        len(_SHOWN), len(flaws), height_in=7.0, sharex="col", sharey="row", squeeze=False
    )
    for column, flaw in zip(panels.T, flaws, strict=True):
        name = FLAW_NAMES[flaw]
        for axes, measure in zip(column, _SHOWN, strict=True):
            series = where(measures, flaw=flaw, measure=measure).groupby(
                ["noisy_tolls", "iterate"], sort=False
            )
            for (noisy_tolls, iterate), rows in series:
                style = _ITERATES[iterate] | _READINGS[noisy_tolls]
                label = f"{iterate.capitalize()} iterate, flaw {READINGS[noisy_tolls]}"
                error_bars(axes, name.scale * rows["level"], rows, NAMES[measure].scale, label=label, **style)
        column[-1].set_xlabel(str(name))
    for axes, measure in zip(panels[:, 0], _SHOWN, strict=True):
        top = axes.get_ylim()[1]
        axes.set(ylabel=str(NAMES[measure]), ylim=(-0.04 * top, 1.05 * top))
    shared_legend(figure, 2)
    return figure


def rounds(results: Findings, titles: dict[str, str]) -> Figure:
    """The station choices of the drivers in `titles`, round by round: under the first flaw, and without."""
    history = results.noise_history
    perfect, flawed = where(history, level=0), history[history["level"] > 0]
    flawed = where(flawed, flaw=flawed["flaw"].iloc[0])
    readings, flaw = flawed["noisy_tolls"].unique(), flaw_at(*flawed[["flaw", "level"]].iloc[0])
    stations = results.noise_stations["station"].unique().tolist()
    if len(stations) > len(PALETTE):  # Otherwise each station keeps the colour that it has in other figures.
        stations = flawed.groupby("station")["probability"].sum().nlargest(len(PALETTE)).index.tolist()
    shared: dict[str, Any] = {"sharex": True, "sharey": True, "squeeze": False}
    figure, panels = new_figure(len(titles), len(readings), height_in=1.0 + 1.8 * len(titles), **shared)
    for row, (driver, title) in zip(panels, titles.items(), strict=True):
        for axes, noisy_tolls in zip(row, readings, strict=True):
            noisy = where(flawed, driver=driver, noisy_tolls=noisy_tolls)
            _choices(axes, noisy, where(perfect, driver=driver), stations)
        row[0].set(ylabel=f"{title}\nProbability of station", ylim=(-0.04, 1.04))
    for top, bottom, noisy_tolls in zip(panels[0], panels[-1], readings, strict=True):
        top.set_title(f"{flaw},\n{READINGS[noisy_tolls]}" if len(readings) > 1 else flaw)
        bottom.set_xlabel("Round")
        log_scale(bottom.xaxis)
    shared_legend(figure, 5)
    return figure


def _choices(axes: Axes, noisy: pd.DataFrame, perfect: pd.DataFrame, stations: list[str]) -> None:
    dashed: dict[str, Any] = {"color": "black", "linewidth": 0.7, "label": "Perfect information"}
    for station, colour in zip(stations, PALETTE, strict=False):
        if len(rows := where(noisy, station=station)):
            axes.plot(rows["round"], rows["probability"], color=colour, label=plain(station))
        rows = where(perfect, station=station)
        axes.plot(rows["round"], rows["probability"], "--", **dashed)
