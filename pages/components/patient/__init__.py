"""The Patient page's parts."""
