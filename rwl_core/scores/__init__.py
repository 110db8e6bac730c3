"""What each patient says about each arm, from which all evidence is averaged."""
