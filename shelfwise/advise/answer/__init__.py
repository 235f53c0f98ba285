"""A run's answer as data: its figures, and a row for each product. `report` only spells it."""
