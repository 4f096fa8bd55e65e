from dataclasses import replace

import pytest

import cosim
from cosim.cli.terminal import show
from cosim.common.rows import where
from cosim.studies.paper import claims, reproduce
from cosim.studies.paper.case import with_users
from cosim.views import view
from cosim.views.kit.style import render
from tests.paths import ROOT


@pytest.fixture(scope="module")
def reproduction():
    """The results, and the evidence on which they were judged."""
    seen = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reproduce, "judge", lambda evidence: seen.append(evidence) or claims.judge(evidence))
        patch.setattr(reproduce, "PER_TYPE", (1, 100, 20_000))
        return cosim.reproduce(replications=100, noise_replications=3, workers=1), seen[0]


def verdict(evidence, words):
    table = claims.judge(evidence)
    (found,) = table.loc[table["claim"].str.contains(words, regex=False), "verdict"]
    return found


def test_the_manual_gives_each_claim_its_verdict(reproduction):
    lines = (ROOT / "docs/paper.md").read_text(encoding="utf-8").splitlines()
    for row in reproduction[0].claims.itertuples():
        (line,) = [line for line in lines if f"| {row.claim} |" in line]
        assert line.split("|")[-2].strip(" *") == row.verdict


def test_verdicts_follow_the_measurements(reproduction):
    evidence = reproduction[1]
    variable, free, fixed = (evidence.peak[policy] for policy in ("variable", "no-limits", "fixed"))
    for words, peak in (
        ("spreads demand better", {"variable": fixed, "fixed": variable}),
        ("reduce congestion", {"variable": free, "no-limits": variable}),
        ("Algorithm 1 converges", {"variable": fixed}),
        ("draw more than station 4", {"no-limits": variable}),
    ):
        assert verdict(evidence, words) == "holds"
        assert verdict(replace(evidence, peak=evidence.peak | peak), words) == "does not hold"


@pytest.mark.parametrize(
    ("low", "high", "expected"), [(0, 0.01, "holds"), (0.01, 0.1, "not shown"), (0.1, 0.2, "does not hold")]
)
def test_an_estimate_decides_only_with_its_whole_interval(reproduction, low, high, expected):
    evidence = reproduction[1]
    changed = {"violation_measures": evidence.tables["violation_measures"].assign(low=low, high=high)}
    assert verdict(replace(evidence, tables=evidence.tables | changed), "comes to keep") == expected


def test_the_figures_show_what_solve_gives(reproduction):
    results = reproduction[0]
    drawn = results.figures()
    assert [name[:4] for name in drawn] == [f"fig{number}" for number in range(2, 9)]
    assert all(render(drawn[name], "png", dpi=20) for name in ("fig5_network", "fig6_convergence"))
    assert drawn["fig2_arrivals"].axes[0].patches[20].get_height() == 125
    solved = where(cosim.solve("savannah", hour=20, limits=False).station_load, station="S6")
    lines = {line.get_label(): line for line in drawn["fig3_station_6"].axes[0].lines}
    shown = lines["Variable pricing, no limits"].get_ydata()[20]
    assert shown == pytest.approx(solved["expected_kwh"].item(), abs=0.01)


def test_claims_that_fail_are_said_aloud(reproduction, capsys):
    results = reproduction[0]
    assert any(
        line.startswith("Does not hold (Fig. 8)") for line in view(results.kind).answer(results).sentences
    )
    show(results)
    printed = capsys.readouterr().out
    assert all(claim in printed for claim in results.claims["claim"])
    assert "does not hold  Fig. 8" in printed
    assert results.summary["command"].startswith("cosim reproduce --replications 100")


def test_the_two_users_usual_route_leads_from_their_new_origin_to_station_3():
    game = with_users(cosim.load("savannah").at(20))
    for row in (28, 106):
        route = game.fleet.usual_route[row]
        assert game.roads.tail[route[0]] == game.fleet.origin[row]
        assert game.roads.head[route[-1]] == game.stations.node[2]
        assert game.fleet.usual_station[row] == 2
