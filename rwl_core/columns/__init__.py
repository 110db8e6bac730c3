"""One column at a time: what its cells, its name and its values mean, and its role."""
