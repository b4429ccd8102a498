"""The results of `Model.fit`. Private: import public names from `lifebayes`."""
