"""The paper's method on a `Problem` that is taken as exact: designs, assortment policies and simulation."""
