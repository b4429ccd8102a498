"""Test plans: how a sample came to be censored, and how to draw another like it."""
