"""The public classes and functions: thin, typed and documented. Import them from `lifebayes`."""
