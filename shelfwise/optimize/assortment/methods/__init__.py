"""The policy methods. Each that `registry` names has `build(problem, seed) -> MarginPolicy`."""
