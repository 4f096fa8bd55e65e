# The names that __init__.py imports lazily, for editors and type checkers.

from cosim.assignment.assign import assign as assign
from cosim.day.certify import certify as certify
from cosim.day.run import run as run
from cosim.day.solve import solve as solve
from cosim.equilibrium.certificate import Certificate as Certificate
from cosim.planning.explain import explain as explain
from cosim.planning.size import size as size
from cosim.results import Results as Results
from cosim.starter import init as init
from cosim.store import load_results as load_results
from cosim.studies.noise import study_noise as study_noise
from cosim.studies.paper.reproduce import reproduce as reproduce
from cosim.studies.policies import study_policies as study_policies
from cosim.studies.sweep import study_sweep as study_sweep
from cosim.studies.violation import study_violation as study_violation
from scenarios.errors import CosimError as CosimError
from scenarios.errors import CosimWarning as CosimWarning
from scenarios.errors import InfeasibleError as InfeasibleError
from scenarios.errors import InputError as InputError
from scenarios.errors import NotConvergedError as NotConvergedError
from scenarios.load import check as check
from scenarios.load import load as load
from scenarios.model import Scenario as Scenario

__version__: str
