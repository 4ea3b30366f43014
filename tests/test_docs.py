import importlib
import re
from pathlib import Path

import pytest

from .benchmarks.__main__ import KINDS

ROOT = Path(__file__).parents[1]
EXAMPLES = {
    page.name: blocks
    for page in [
        ROOT / "README.md",
        ROOT / "CONTRIBUTING.md",
        *sorted((ROOT / "docs").rglob("*.md")),
    ]
    if (blocks := re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M))
}


@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {}
    exec(compile("\n".join(EXAMPLES[page]), page, "exec"), scope)
    assert "xn" in scope


def test_the_benchmarks_that_the_pages_cite_can_be_imported():
    """They lean on private names and on other tests, and nothing else runs them."""
    paths = [path for kind in KINDS for path in (ROOT / "tests/benchmarks").glob(f"{kind}*.py")]
    assert paths
    for path in paths:
        assert callable(importlib.import_module(f"tests.benchmarks.{path.stem}").run)
