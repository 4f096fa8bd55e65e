"""The view of `assign`."""

from cosim.common.findings import Findings
from cosim.common.words import counted, figure, number
from cosim.views.kit.blocks import BLUE, Answer, Chart, Panel, Section, Series, Table
from cosim.views.kit.tables import stored_table


def answer(results: Findings) -> Answer:
    trips, solved = results.summary["trips"], results.summary["hours"][0]
    sentences = [
        f"The relative gap is {solved['residual']:.1e} after {counted(solved['iterations'], 'iteration')}."
    ]
    reasons = {"within_zone": "stay within their zone", "unreachable": "have no route"}
    sentences += [
        f"{figure(trips[key])} trips {reason}, and are not assigned."
        for key, reason in reasons.items()
        if trips[key]
    ]
    sentences += [note for note in results.summary.get("notes", ()) if "left out" in note.lower()]
    headline = (
        f"{number(trips['assigned'])} trips are in equilibrium on {counted(len(results.assignment), 'road')}."
    )
    return Answer(headline, sentences, [(number(results.summary["total_cost"]), "total cost")])


def digest(results: Findings) -> list[Table]:
    summary = results.summary
    figures = {
        "no-through nodes": number(summary["no_through_nodes"]),
        "total cost": number(summary["total_cost"], 6),
        "Beckmann objective": number(summary["objective"], 6),
    }
    return [Table.of({"figure": figures, "value": figures.values()})]


def sections(results: Findings) -> list[Section]:
    x, gap = (results.convergence[column].to_numpy(float) for column in ("iteration", "gap"))
    caption = "The share of the total cost that trips would save on their cheapest routes; zero is not drawn."
    panels = [Panel("", [Series("Relative gap", "line", BLUE, gap)])]
    chart = Chart(
        "convergence", "Convergence", caption, "Iteration", "Gap (share of cost)", x, panels, log=True
    )
    busiest = results.assignment.sort_values("flow_veh_h", ascending=False, kind="stable")
    roads = stored_table("The busiest roads", "assignment", busiest, "By falling flow.")
    return [Section("Roads", [roads]), Section("Convergence", [chart])]
