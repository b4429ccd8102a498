"""PyMC, NUTS and ArviZ. All but `settings` are slow to import, and are imported on first use."""
