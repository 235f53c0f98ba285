"""The policy methods. Each that `settings` names has `build(problem, seed) -> MarginPolicy`."""
