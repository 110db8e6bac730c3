"""The columns of CDISC's analysis data sets, in lower case."""

#: Columns whose meaning depends on the row's parameter.
VALUES = ("aval", "avalc", "chg", "pchg", "base")
#: Flags of the populations that keep to the randomization, the most usual first.
RANDOMIZED = ("ittfl", "fasfl", "mittfl", "randfl")
