from .checks import check_problem as check_problem
from .frames import TABLES as TABLES
from .frames import problem_from_tables as problem_from_tables
from .frames import problem_to_tables as problem_to_tables
from .json_file import read_problem as read_problem
from .json_file import write_problem as write_problem
