# The names that __init__.py imports lazily, for editors and type checkers.

from cosim.api.day import certify as certify
from cosim.api.day import run as run
from cosim.api.day import solve as solve
from cosim.api.planning import assign as assign
from cosim.api.planning import compare as compare
from cosim.api.planning import explain as explain
from cosim.api.planning import site as site
from cosim.api.planning import size as size
from cosim.api.studies import reproduce as reproduce
from cosim.api.studies import study_noise as study_noise
from cosim.api.studies import study_policies as study_policies
from cosim.api.studies import study_sweep as study_sweep
from cosim.api.studies import study_violation as study_violation
from cosim.day.check import check as check
from cosim.equilibrium.certificate import Certificate as Certificate
from cosim.results import Results as Results
from cosim.results import load_results as load_results
from cosim.starter.starter import init as init
from scenarios.errors import CosimError as CosimError
from scenarios.errors import CosimWarning as CosimWarning
from scenarios.errors import InfeasibleError as InfeasibleError
from scenarios.errors import InputError as InputError
from scenarios.errors import NotConvergedError as NotConvergedError
from scenarios.load import Scenario as Scenario
from scenarios.load import load as load

__version__: str
