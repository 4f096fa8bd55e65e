"""Each study from the command line, and its stored result drawn and put into words."""

import io

import matplotlib as mpl
import pytest

import cosim
from cosim.cli import main
from cosim.views import view
from cosim.views.kit.style import new_figure, render, styled
from tests.cosim.studies.toys import fork

AWKWARD = ("$x_$", "_[bold]<b>")
COMMANDS = {
    "violation": ("--per-type 10,20 --replications 20 --wait-replications 1", "some station is overloaded"),
    "noise": (
        "--station-noise-kwh 80 --road-noise-veh-h 0 --loss 0 --rounds 5 --replications 1",
        "Delay of 5",
    ),
    "policies": ("--replications 1", "Fixed pricing"),
    "sweep": ("--parameter stations.$x_$.limit_kwh --values 300,100,inf --replications 2", "is infeasible"),
}


def command(*words):
    with pytest.raises(SystemExit) as stop:
        main([str(word) for word in words])
    return stop.value.code


@pytest.mark.parametrize("name", COMMANDS)
def test_a_study_prints_stores_and_draws(name, tmp_path, capsys):
    options, words = COMMANDS[name]
    city, out = fork(tmp_path / "city", names=AWKWARD, driver="$y_$"), tmp_path / "out"
    assert command("study", name, city, "--out", out, "--workers", 1, *options.split()) == 0
    printed, results = " ".join(capsys.readouterr().out.split()), cosim.load_results(out)
    assert words in printed
    assert "nan" not in printed
    assert all(sentence in printed for sentence in view(results.kind).answer(results).sentences)
    drawn = {path.stem for path in out.glob("figures/*.png")}
    assert len(drawn) >= 2
    assert drawn == {path.stem for path in out.glob("figures/*.pdf")}
    assert (out / "report.html").exists()


def test_a_list_that_is_no_list_is_bad_input(tmp_path, capsys):
    assert command("study", "violation", "savannah", "--out", tmp_path, "--per-type", "1;4") == 2
    assert "--per-type takes numbers joined by commas" in capsys.readouterr().err


def test_a_figure_keeps_names_as_text_and_leaves_the_users_settings_alone():
    @styled
    def draw():
        figure, axes = new_figure(height_in=1)
        axes.bar([f"$x_{number}_$" for number in range(5)], range(5))
        return figure

    before, figure = dict(mpl.rcParams), draw()
    figure.savefig(io.BytesIO(), dpi=20)  # Ticks are only made now. As mathtext, they would raise.
    assert b"/Type3" not in render(figure, "pdf")
    assert dict(mpl.rcParams) == before
