"""The default method: a model of the outcome guides an RWL fit."""
