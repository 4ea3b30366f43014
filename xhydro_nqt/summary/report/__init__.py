"""One page about a gauge or an archive: `_results` computes, and `_page` writes."""

from ._page import make_page, report, require_matplotlib

__all__ = ["make_page", "report", "require_matplotlib"]
