"""An analysis, the one order in which it is run, and its results."""
