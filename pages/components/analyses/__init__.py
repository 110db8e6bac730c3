"""The Analyses page's parts."""
