"""The page of `lifebayes app` and `lb.explore`: one more renderer of an analysis."""
