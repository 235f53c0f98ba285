from .build import build_planning as build_planning
from .build import season_inputs as season_inputs
from .calibration import Calibration as Calibration
from .calibration import calibrate as calibrate
from .outlook import LearntOutlook as LearntOutlook
from .products import fewest_sales_to_fit as fewest_sales_to_fit
from .result import Planning as Planning
from .settings import PlanningSettings as PlanningSettings
