"""The choice models by their names in problem files."""

from shelfwise.choice.gam import GeneralAttraction
from shelfwise.choice.markov import MarkovChain
from shelfwise.choice.mixture import LogitMixture
from shelfwise.choice.mnl import Logit
from shelfwise.choice.model import ChoiceModel
from shelfwise.choice.nested import NestedLogit

MODELS: dict[str, type[ChoiceModel]] = {
    "mnl": Logit,
    "gam": GeneralAttraction,
    "markov": MarkovChain,
    "nested": NestedLogit,
    "mixture": LogitMixture,
}
