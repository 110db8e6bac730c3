"""A trial: its design, its covariates and its checks."""
