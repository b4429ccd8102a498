"""Choose a test plan. Private: import public names from `lifebayes`."""
