"""The Fit page's parts."""
