"""Answers without MCMC. Private: import public names from `lifebayes`."""
