"""Compiling and caching kernels. No other part of the package knows the insides of numba."""
