"""The `lifebayes` command. Private: import public names from `lifebayes`."""
