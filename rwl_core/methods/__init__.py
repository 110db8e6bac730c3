"""The methods: a file for each, their registry, tuning, and the fit that ties them together."""
