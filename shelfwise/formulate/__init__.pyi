from .build import build_planning as build_planning
from .build import season_inputs as season_inputs
from .demand_models import LearntDemand as LearntDemand
from .products import fewest_sales_to_fit as fewest_sales_to_fit
from .result import Planning as Planning
from .settings import PlanningSettings as PlanningSettings
