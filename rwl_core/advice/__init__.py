"""A rule in use: patients' recommendations, the reasons for them, and its summaries."""
