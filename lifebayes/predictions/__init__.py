"""Predictions of lifetimes and of failure counts from a fit."""
