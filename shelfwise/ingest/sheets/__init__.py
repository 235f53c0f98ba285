"""One table of raw cells, and how its headers, dates, numbers and text are read."""
