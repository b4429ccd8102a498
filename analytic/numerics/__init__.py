"""Numerical tools that know nothing of life tests. All take a leading batch axis."""
