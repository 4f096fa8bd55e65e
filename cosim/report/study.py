"""The reports of the studies, which bring their own sentences and figures."""

from cosim.report.blocks import Answer, Picture, Section
from cosim.report.tables import stored_table
from cosim.results import Results
from cosim.studies.findings import findings

QUESTIONS = {
    "study violation": "How far are limits exceeded as the fleet grows?",
    "study noise": "What do noisy, lost and late broadcasts do to the equilibrium?",
    "study policies": "What do limits and variable prices change?",
    "study sweep": "What changes with {parameter}?",
    "reproduce": "Do the paper's results hold?",
}
_TABLES = {
    "claims": "The paper's claims",
    "violation_vs_fleet": "Violations by size of the fleet",
    "violation_slopes": "Slopes on log-log axes",
    "noise_measures": "Errors under each flaw",
    "policy_measures": "Each policy",
    "policy_differences": "Differences between policies",
    "sweep_points": "The values tried",
    "sweep_measures": "Measures at each value",
}
_FIGURES = {
    "station_violation": "Violations of the stations' limits",
    "road_violation": "Violations of the roads' limits",
    "overload_by_station": "Overloads, station by station",
    "waits": "Waits as the fleet grows",
    "noise_errors": "Distance from the equilibrium",
    "noise_rounds": "Drivers' choices, round by round",
    "policy_differences": "Differences between policies",
    "station_over_day": "The most pressed station",
    "stations_in_hour": "Stations in the busiest hour",
    "sweep": "Measures at each value",
    "sweep_differences": "Differences from the baseline",
    "fig2_arrivals": "Fig. 2: drivers over the day",
    "fig3_station_6": "Fig. 3: station 6 over the day",
    "fig4_stations": "Fig. 4: loads and prices at 20:00",
    "fig5_network": "Fig. 5: the network at 20:00",
    "fig6_convergence": "Fig. 6: convergence of Algorithm 1",
    "fig7_users": "Fig. 7: drivers under imperfect information",
    "fig8_violation": "Fig. 8: violations as the fleet grows",
}


def study_answer(results: Results) -> Answer:
    question = QUESTIONS[results.kind].format_map(results.summary["options"])
    return Answer(question, findings(results), notes=["Ranges in brackets are 95% confidence intervals."])


def study_sections(results: Results) -> list[Section]:
    from cosim.studies.figures import figures  # They import this package's style.

    pictures = [
        Picture(
            name,
            _FIGURES.get(name, name.replace("_", " ").capitalize()),
            f"Also in figures/{name}.png and .pdf.",
            drawn,
        )
        for name, drawn in figures(results).items()
    ]
    tables = {
        name: stored_table(title, name, results.tables[name], _caption(list(results.tables[name])))
        for name, title in _TABLES.items()
        if name in results.tables
    }
    if "claims" in tables:
        return [Section("Claims", [tables["claims"]]), Section("Figures", pictures)]
    return [Section("Figures", pictures), Section("Tables", list(tables.values()))]


def _caption(columns: list[str]) -> str:
    return "Low and high are the ends of a 95% confidence interval." if "low" in columns else ""
