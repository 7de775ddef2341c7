"""The algorithms, each under its usual name, with its public functions. Import one by that name."""
