from .choice.model import ChoiceModel as ChoiceModel
from .design import choose_designs as choose_designs
from .design import evaluate_designs as evaluate_designs
from .design import explain_designs as explain_designs
from .design import solve_relaxation as solve_relaxation
from .errors import InputError as InputError
from .errors import ShelfwiseError as ShelfwiseError
from .errors import SolverError as SolverError
from .offers import Offer as Offer
from .policies import build_policy as build_policy
from .policies import expected_revenue as expected_revenue
from .policies import load_policy as load_policy
from .policies import optimal_revenue as optimal_revenue
from .policies import save_policy as save_policy
from .problem import Problem as Problem
from .problem import Quota as Quota
from .problem_file import read_problem as read_problem
from .problem_file import write_problem as write_problem
from .rules import DesignRules as DesignRules
from .simulation import compare_policies as compare_policies
from .simulation import simulate as simulate

__version__: str
