"""The Bayesian methods. Each gives expectations, and knows no loss."""
