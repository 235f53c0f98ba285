"""The choice models by their names in problem files."""

from shelfwise.choice.gam import GeneralAttraction
from shelfwise.choice.mnl import Logit
from shelfwise.choice.model import ChoiceModel

MODELS: dict[str, type[ChoiceModel]] = {
    "mnl": Logit,
    "gam": GeneralAttraction,
}
