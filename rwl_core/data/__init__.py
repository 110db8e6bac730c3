"""From a file to a `Trial`: reading, profiling columns, checks and covariate encoding."""
