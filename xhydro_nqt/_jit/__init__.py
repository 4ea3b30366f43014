"""Compiling and caching kernels. No other part of the package knows the insides of numba."""

import numba

# The short cuts that lean on numba's private parts are taken only in the releases that CI has run:
# the oldest that we accept, and the newest. Add a release here once `.ci/run` passes with it.
TESTED_NUMBA = {(0, 61), (0, 68)}
NUMBA_IS_TESTED = tuple(numba.version_info.short) in TESTED_NUMBA
