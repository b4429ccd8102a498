"""Read users' files; save and load fits. Private: import public names from `lifebayes`."""
