"""Keeps `shelfwise.design.revise_plan`, which a released manual gave. New code uses `optimize.design`."""

from shelfwise.optimize.design import revise_plan

__all__ = ["revise_plan"]
