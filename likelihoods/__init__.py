"""What was observed and how likely it is. Private: import public names from `lifebayes`."""
