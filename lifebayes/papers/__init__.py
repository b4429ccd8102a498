"""Recompute the five source papers. Private: import public names from `lifebayes`."""
