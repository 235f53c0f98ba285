from .writing import write_sample as write_sample
