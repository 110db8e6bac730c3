"""A short script for each page. The statistics are in `rwl_core`."""
