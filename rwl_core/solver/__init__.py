"""The smoothed ramp loss and the d.c. algorithm: arrays in, arrays out."""
