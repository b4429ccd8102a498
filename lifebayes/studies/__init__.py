"""Simulation studies. Private: import public names from `lifebayes`."""
