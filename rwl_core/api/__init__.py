"""The released names: thin fronts, and the only place in the library that joins everything."""
