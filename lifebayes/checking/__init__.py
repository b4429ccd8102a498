"""Compare methods, families and priors, and test the fit. Private: import public names from `lifebayes`."""
