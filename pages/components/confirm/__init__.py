"""The Confirm page's parts."""
