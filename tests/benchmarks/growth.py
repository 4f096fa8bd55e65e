"""``python -m tests.benchmarks.growth FILE`` plots solving time against fleet size."""

import sys

from matplotlib.figure import Figure

from cosim.equilibrium.solve import solve_hour
from tests.benchmarks import cities
from tests.benchmarks.measure import quickest
from tests.cosim.equilibrium.oracle import one_programme


def seconds(game):
    return quickest(lambda: solve_hour(game), 3 if len(game.fleet) < 200_000 else 1)[0]


def main(path):
    small, large = (125, 400, 1250), (4000, 12_500, 40_000, 125_000, 400_000, 1_000_000)
    lines = (
        (
            "Clarabel, 36-node grid",
            "#D55E00",
            "s",
            small,
            lambda n: quickest(one_programme(cities.grid(n)), 1)[0],
        ),
        ("cosim, Chicago Sketch", "#009E73", "^", large, lambda n: seconds(cities.chicago(n))),
        ("cosim, 36-node grid", "#0072B2", "o", small + large, lambda n: seconds(cities.grid(n))),
    )
    figure = Figure(figsize=(6.4, 3.8), dpi=130, layout="constrained")
    axes = figure.subplots()
    for label, colour, marker, sizes, measure in lines:
        axes.loglog(sizes, [measure(size) for size in sizes], color=colour, marker=marker, label=label)
    axes.set(xlabel="Distinct drivers in the hour", ylabel="Time to solve, s")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(path)


if __name__ == "__main__":
    main(sys.argv[1])
