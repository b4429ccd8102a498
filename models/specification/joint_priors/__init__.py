"""The priors that tie parameters together, and so are put on a whole model."""
