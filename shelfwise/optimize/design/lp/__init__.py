"""The block LP: its data, its rows, and how it is solved. Its value is an estimate and proves nothing."""
