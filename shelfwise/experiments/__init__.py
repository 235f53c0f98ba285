"""The numerical studies of Wang, Zhang, Rusmevichientong and Shen, with our methods beside theirs."""
