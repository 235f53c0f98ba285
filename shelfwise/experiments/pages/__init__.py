"""The body of each study's report, written from its stored tables alone."""
