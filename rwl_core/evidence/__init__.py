"""Held-out evidence: whether a rule beats giving everyone the same arm, and by how much."""
