from .build import build_planning as build_planning
from .build import season_inputs as season_inputs
from .coverage import coverage as coverage
from .demand import Demand as Demand
from .result import Planning as Planning
from .screening import Caution as Caution
from .settings import PlanningSettings as PlanningSettings
from .stock import stock_factor_of as stock_factor_of
