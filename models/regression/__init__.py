"""Covariates: formulas, their columns, and the rule that gives each row its own parameters."""
