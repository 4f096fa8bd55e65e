"""The figures of the studies, drawn from their tables alone, so that a stored result gives them too."""

from matplotlib.figure import Figure

from cosim.results import Results
from cosim.studies.figures import noise, paper, policies, sweep, violation
from cosim.style import styled

_DRAW = {
    "study violation": violation.figures,
    "study noise": noise.figures,
    "study policies": policies.figures,
    "study sweep": sweep.figures,
    "reproduce": paper.figures,
}


@styled
def figures(results: Results) -> dict[str, Figure]:
    """The figures of any study or of `reproduce`, by name."""
    return _DRAW[results.kind](results)
