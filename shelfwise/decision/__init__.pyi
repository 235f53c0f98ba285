from .appraisal import Appraisal as Appraisal
from .appraising import appraise as appraise
from .appraising import doubt_of_gain as doubt_of_gain
from .display import choose_policy as choose_policy
from .explaining import explain_revised as explain_revised
from .lots import with_best_splits as with_best_splits
from .prospects import Prospects as Prospects
from .revision import revise_designs as revise_designs
