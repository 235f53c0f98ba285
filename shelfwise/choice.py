"""Keeps the imports that a released manual gave for a choice model of one's own. New code uses `model.choice`."""

import sys

from shelfwise.model.choice import enumerated, parameters, registry

for _module in (enumerated, parameters, registry):
    sys.modules[f"{__name__}.{_module.__name__.rpartition('.')[2]}"] = _module
