from .files import Export as Export
from .files import export_runs as export_runs
