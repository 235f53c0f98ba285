from .boutique import write_boutique as write_boutique
from .writing import write_sample as write_sample
