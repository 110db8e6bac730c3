"""The default method: a pilot model of the outcome guides an RWL fit."""
