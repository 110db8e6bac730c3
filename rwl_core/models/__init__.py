"""Regressions and survival curves: arrays in, arrays out."""
