"""What each row of a sheet means: a sale, a return or something else, and for how much."""
