from .build import build_planning as build_planning
from .calibration import Calibration as Calibration
from .calibration import calibrate as calibrate
from .result import Planning as Planning
from .settings import PlanningSettings as PlanningSettings
from .stress import StressTest as StressTest
from .stress import stress_test as stress_test
