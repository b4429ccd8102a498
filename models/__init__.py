"""The posterior: priors, targets, losses, and the PyMC model. Private: import from `lifebayes`."""
