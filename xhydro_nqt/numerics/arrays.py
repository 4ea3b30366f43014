"""Names of array and scalar types."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

# In a kernel, this cast keeps one compiled version for literals and for all integer types.
signed: Any = np.int64
