from .results import TABLES as TABLES
from .results import Comparison as Comparison
from .results import Estimate as Estimate
from .results import SimulationResult as SimulationResult
from .settings import SimulationSettings as SimulationSettings
from .simulator import compare_policies as compare_policies
from .simulator import simulate as simulate
