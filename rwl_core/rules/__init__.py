"""A fitted rule: its decision functions, and the models that its advice draws on."""
