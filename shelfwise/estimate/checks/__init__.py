"""The `checks` stage: tests of the model that is planned on."""
