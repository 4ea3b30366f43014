"""A pytest plugin, loaded before numba, that keys the compile cache on the kernels' source.

numba does not notice an edit to a helper in another file.
"""

import hashlib
import os
import tempfile
from pathlib import Path

_digest = hashlib.sha256()
for _path in sorted((Path(__file__).parents[1] / "xhydro_nqt").rglob("*.py")):
    if b"jit import" in _path.read_bytes() or _path.parent.name == "numerics":
        _digest.update(_path.read_bytes())
os.environ.setdefault(
    "NUMBA_CACHE_DIR", str(Path(tempfile.gettempdir(), f"xhydro-nqt-{_digest.hexdigest()[:16]}"))
)
