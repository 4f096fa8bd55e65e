import inspect
import json
import re
import shlex
import subprocess
import sys

import numba
import pytest

import cosim
from cosim.api.call import Call
from cosim.cli import main, terminal
from cosim.cli.flags import FLAGS
from cosim.views.kit.blocks import Table
from tests.cosim.day.town import write_town
from tests.paths import CASES, ROOT


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder. It gives the status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


def python(*arguments, cwd):
    return subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    "name", [name for name in cosim.__all__ if cosim._HOMES.get(name, "").startswith("cosim.api")]
)
def test_every_argument_of_a_function_is_a_flag_unless_it_takes_python_objects(name):
    assert inspect.signature(getattr(cosim, name)).parameters.keys() - FLAGS.keys() <= {
        "executor",
        "processes",
        "strategies",
        "progress",
    }


def test_run_prints_results_and_finds_a_new_folder_each_time(command, tmp_path):
    write_town(tmp_path / "town", stations=("[bold]", "<script>$x_$"), limits=(190, 400))
    status, out, err = command("run", "town", "--replications", 3)
    assert status == 0
    assert [line.split()[0] for line in out.splitlines()[6:8]] == ["[bold]", "<script>$x_$"]
    assert "Uniqueness is guaranteed" in out
    assert "Simulating" in err
    assert "Simulating" not in out
    assert "Results are in results/town" in err
    assert "results/town-2" in command("run", "town/scenario.toml", "--replications", 1, "--hour", 21)[2]
    assert cosim.load_results("results/town").summary["options"]["replications"] == 3


def test_a_command_keeps_its_folder_from_the_start(command, tmp_path, monkeypatch):
    write_town(tmp_path / "town")
    run, others = ("run", "town", "--hour", 21, "--replications", 1), []

    def meanwhile(call):
        monkeypatch.setattr(Call, "solve", solve)
        others.extend([command(*run, "--seed", 2)[0], command(*run, "--out", "results/town")])
        return solve(call)

    solve = Call.solve
    monkeypatch.setattr(Call, "solve", meanwhile)
    assert (command(*run, "--seed", 1)[0], others[0], others[1][0]) == (0, 0, 2)
    assert "Another command is still working" in others[1][2]
    seeds = {path.name: cosim.load_results(path).summary["seed"] for path in (tmp_path / "results").iterdir()}
    assert seeds == {"town": 1, "town-2": 2}
    assert not list(tmp_path.glob("results/*/.cosim-[rp]*"))


@pytest.mark.parametrize("out", [(), ("--out", "a/b")])
def test_a_command_that_fails_leaves_no_folder(command, tmp_path, out):
    assert command("run", "nowhere", *out)[0] == 2
    assert not list(tmp_path.iterdir())


def test_a_tilde_is_the_home_folder_in_commands(command, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(write_town(tmp_path / "home" / "town").parent))
    assert command("check", "~/town")[0] == 0
    assert "home/out" in command("solve", "~/town", "--out=~/out")[2]
    assert command("certify", "~/out")[0] == command("report", "~/out")[0] == 0
    assert "home/net.tntp" in command("assign", "~/net.tntp", "~/trips.tntp", "--out", "flows")[2]
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


def test_the_recorded_command_reproduces_every_table(command, tmp_path, monkeypatch):
    town = write_town(tmp_path / "it's a $town; ", drivers=("a b", "-c,d"))
    options = "--hour 22 --no-limits --method paper --watch 'a b' --watch -c,d --tol 1e-7"
    options += " --replications 2 --seed 5 --power-sharing"
    assert command("run", town.name, "--out", "first", *shlex.split(options))[0] == 0
    first = tmp_path / "first"
    monkeypatch.chdir(town)
    assert command(*shlex.split(json.loads((first / "summary.json").read_text())["command"])[1:])[0] == 0
    assert (first / "driver_history.csv").exists()
    for table in first.glob("*.csv"):
        assert (town / "rerun" / table.name).read_bytes() == table.read_bytes()


def test_a_result_named_like_a_bundled_scenario_does_not_hide_it(command):
    for _ in range(2):
        assert command("solve", "savannah", "--hour", 3, "--out", "savannah")[0] == 0
    assert cosim.load_results("savannah").summary["command"] == "cosim solve savannah --hour 3 --out rerun"


def test_risk_shows_its_margins_and_its_cost(command, tmp_path):
    status, out, _ = command(
        "solve", write_town(tmp_path / "town", count=2), "--risk", 0.2, "--hour", 21, "--out", "out"
    )
    assert status == 0
    assert "margin" in out
    assert f"{cosim.load_results('out').risk_cost['total'].sum():.2f} in all" in out


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["nowhere"], 2, "nowhere"),
        (["savannah", "--hour", "noon"], 2, "--hour"),
        (["savannah", "--tol", "nan"], 2, "tol"),
        (["savannah", "--start", "nowhere"], 2, "no complete result"),
        ([CASES / "overbooked"], 3, "S3"),
        ([CASES / "grid-town", "--max-iterations", 2], 4, "did not converge"),
    ],
)
def test_a_failure_has_its_status_and_a_message_and_writes_nothing(
    command, tmp_path, arguments, status, message
):
    found, out, err = command("solve", *arguments, "--out", "out")
    assert (found, out) == (status, "")
    assert message in err
    assert not (tmp_path / "out").exists()


def test_certify_passes_a_result_and_fails_an_edited_one(command, tmp_path):
    cosim.solve(write_town(tmp_path / "town"), out="out")
    assert command("certify", "out")[0] == 0
    loads = cosim.load_results("out").station_load
    loads.assign(surcharge_per_kwh=loads["surcharge_per_kwh"] * (loads["hour"] != 22)).to_csv(
        "out/station_load.csv", index=False
    )
    status, _, err = command("certify", "out")
    assert status == 4
    assert "Warning: " in err
    assert "these hours: 22." in err


def test_certify_fails_prices_that_contradict_the_strategies_at_any_tolerance(command, tmp_path):
    loads = cosim.solve(write_town(tmp_path / "town"), tol=0.1, out="out").station_load
    loads.assign(price_per_kwh=1.01 * loads["price_per_kwh"]).to_csv("out/station_load.csv", index=False)
    status, out, err = command("certify", "out")
    assert (status, "within the tolerance" in out) == (4, False)
    assert "contradict the stated price_per_kwh" in err


def test_control_codes_never_reach_the_terminal_and_wide_letters_line_up(capsys):
    terminal.table(Table.of({"name": ["\x1b[2J\n", "東京"], "n": [1, 22]}))
    assert capsys.readouterr().out.splitlines()[2:] == ["\\x1b[2J\\n   1", "東京       22"]


def test_compiling_is_announced_once_and_only_when_it_happens(capsys):
    double = numba.njit(lambda x: 2 * x)
    for notices in (1, 0):
        with terminal.working():
            assert double(1) == double(1.0) == 2
        assert capsys.readouterr().err.count("Compiling") == notices


def test_help_loads_nothing_heavy_and_a_users_own_scenarios_package_does_no_harm(tmp_path):
    (tmp_path / "scenarios").mkdir()
    (tmp_path / "scenarios" / "__init__.py").write_text("raise SystemExit('the wrong scenarios')")
    done = python("-X", "importtime", "-m", "cosim", "--help", cwd=tmp_path)
    assert (done.returncode, "solve" in done.stdout) == (0, True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pandas", "scipy"}
    assert "hides cosim's own package" in python("-c", "import cosim; cosim.load", cwd=tmp_path).stderr


def test_solve_works_beside_a_scenarios_folder_and_loads_only_what_it_needs(tmp_path):
    write_town(tmp_path / "scenarios" / "town")
    script = "import cosim, sys; cosim.solve('scenarios/town', out='out'); print(*sys.modules)"
    done = python("-c", script, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert not set(done.stdout.split()) & {
        "matplotlib",
        "networkx",
        "simpy",
        "jinja2",
        "scipy.stats",
        "scipy.optimize",
    }


def test_every_public_name_is_there_and_no_module_hides_a_function():
    assert not [name for name in cosim.__all__ if inspect.ismodule(getattr(cosim, name))]
    typed = re.findall(r"from (\S+) import (\w+) as", (ROOT / "cosim" / "__init__.pyi").read_text())
    assert {name: home for home, name in typed} == cosim._HOMES
    assert f'version = "{cosim.__version__}"' in (ROOT / "pyproject.toml").read_text()
