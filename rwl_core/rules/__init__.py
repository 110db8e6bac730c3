"""The fitted rule: its scores, its explanation and its file format."""
