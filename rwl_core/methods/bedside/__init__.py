"""Rules that a clinician can carry: a small tree, and a points score."""
