"""Numbers as people write them, and the words that stand for gaps."""

import re

import numpy as np
import pandas as pd

from ...numerics.arrays import Floats
from .._options import without_sentinels

_GAP_WORDS = {
    *("", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "nd", "n.d.", "missing", "m"),
    *("?", ".", "#nv", "lücke"),
    *("-", "--", "---", "\u2013", "\u2014", "*", "**", "***", "inf", "-inf"),
    *("ice", "eqp", "ssn", "bkw", "dis", "rat", "mnt", "fld"),  # the USGS's reasons
}
_ZERO_WORDS = {
    *("dry", "no flow", "zero flow", "zfl"),  # the last is the USGS's
    *("trocken", "à sec", "assec", "seco", "secco", "asciutto", "droog"),
}
_GROUPING = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def _plain(text: str) -> str:
    return _GROUPING.sub("", text.lower().replace("\u2212", "-"))


def is_value(text: str) -> bool:
    """Whether a cell holds a number that marks no gap, or a word for a dry river."""
    plain = _plain(text)
    return plain in _ZERO_WORDS or bool(_NUMBER.fullmatch(plain) and not plain.startswith("-99"))


def is_numeric(cells: pd.Series, missing: tuple[float | str, ...]) -> bool:
    """Whether a column has numbers, and more of them than other text; or nothing but gaps."""
    counts = cells.iloc[:: max(1, len(cells) // 2000)].value_counts()
    texts = [(_plain(str(text)), n) for text, n in counts.items() if text not in missing]
    numbers = sum(n for text, n in texts if _NUMBER.fullmatch(text))
    if numbers or all(text in _ZERO_WORDS for text, _ in texts):  # else a column of remarks
        numbers += sum(n for text, n in texts if text in _ZERO_WORDS)
    return numbers >= sum(n for text, n in texts if text not in _GAP_WORDS) / 2


def _decimal_mark(texts: list[str], usual: str | None) -> str:
    """The mark that the numbers prove; else `usual`, if no number speaks against it."""
    proofs, doubtful, whole = {}, [], False
    for text in texts:
        marks = [character for character in text if character in ".,"]
        if not marks or "e" in text:
            whole |= not marks and 1 < len(text) < 4 and text.isdigit()
        elif len(marks) == 1 and _GROUPED[marks[0]].fullmatch(text):
            doubtful.append(text)
        elif len(set(marks)) == 2 or len(marks) == 1:
            proofs[marks[-1]] = text
        elif _GROUPED[marks[0]].fullmatch(text):
            proofs[_OTHER[marks[0]]] = text
    if len(proofs) == 2:
        raise ValueError(
            f"its numbers mix decimal marks, as in {proofs['.']!r} and {proofs[',']!r}; "
            "write them all with one mark"
        )
    if proofs or not doubtful:
        return next(iter(proofs), ".")
    mark = doubtful[0][-4]
    if mark in (usual or "") and (not whole or usual == "."):
        return mark
    raise ValueError(
        f"{doubtful[0]!r} could have decimals or thousands; "
        "say which with decimal='.' or decimal=','"
    )


def parse_numbers(
    cells: pd.DataFrame, decimal: str | None, usual: str | None, missing: tuple[float | str, ...]
) -> tuple[Floats, str | None]:
    """Values by (row, column) of cells indexed by line, and a report of any unknown text.

    `usual` holds the marks that such a file would use for decimals.
    """
    codes, raw = pd.factorize(cells.to_numpy(object).ravel())
    texts = [_plain(text) for text in raw]
    gaps = _GAP_WORDS | {_plain(marker) for marker in missing if isinstance(marker, str)}
    numeric = [text for text in texts if _NUMBER.fullmatch(text) and text not in gaps]
    mark = decimal or _decimal_mark([text for text in numeric if not text.startswith("-99")], usual)
    values, unknown = np.full(len(texts), np.nan), np.zeros(len(texts), bool)
    for i, text in enumerate(texts):
        if text not in gaps:
            values[i] = _number(text, mark)
            unknown[i] = np.isnan(values[i])
    values = without_sentinels(values, tuple(m for m in missing if not isinstance(m, str)))
    report = None
    if (places := np.flatnonzero(unknown[codes])).size:
        report = (
            f"{len(places):,} of its flows are text and were read as gaps, the first "
            f"{raw[codes[places[0]]]!r} in line {cells.index[places[0] // cells.shape[1]]}; "
            "name such markers with missing="
        )
    return values[codes].reshape(cells.shape), report


def _number(text: str, mark: str) -> float:
    if not _NUMBER.fullmatch(text):
        return 0.0 if text in _ZERO_WORDS else np.nan
    if "e" in text or re.fullmatch(r"-9{2,}[.,](0*|9{1,4})", text):
        mark = "," if "," in text else "."
    whole, _, fraction = text.partition(mark)
    if _OTHER[mark] in whole and not _GROUPED[_OTHER[mark]].fullmatch(whole):
        return np.nan
    try:
        return float(whole.replace(_OTHER[mark], "") + (f".{fraction}" if fraction else ""))
    except ValueError:
        return np.nan
