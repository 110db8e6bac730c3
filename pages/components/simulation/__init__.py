"""The Simulation page's parts."""
