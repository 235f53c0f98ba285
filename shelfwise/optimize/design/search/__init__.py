"""The search over designs: heuristics, and branch and bound on proved bounds."""
