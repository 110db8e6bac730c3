"""The outcome model: each arm's expected outcome, as an average over sparse explanations."""
