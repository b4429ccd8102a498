"""PyMC, NUTS and ArviZ. All but `settings` and `garbage` are slow to import, and are imported on first use."""
