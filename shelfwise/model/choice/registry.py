"""The choice models by their names in problem files."""

from shelfwise.model.choice.gam import GeneralAttraction
from shelfwise.model.choice.markov import MarkovChain
from shelfwise.model.choice.mixture import LogitMixture
from shelfwise.model.choice.mnl import Logit
from shelfwise.model.choice.model import ChoiceModel
from shelfwise.model.choice.nested import NestedLogit

MODELS: dict[str, type[ChoiceModel]] = {
    "mnl": Logit,
    "gam": GeneralAttraction,
    "markov": MarkovChain,
    "nested": NestedLogit,
    "mixture": LogitMixture,
}
