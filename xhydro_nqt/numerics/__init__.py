"""Array routines on NumPy and numba alone. Internal: no name here is a promise."""
