"""Numbers as people write them, and the words that stand for gaps."""

import math
import re
import unicodedata

import numpy as np

from ...numerics.arrays import Floats, Ints
from .._options import without_sentinels
from .cells import PARSED, Cells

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
    return _GROUPING.sub("", unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-"))


def is_value(text: str) -> bool:
    """Whether a cell holds a number that marks no gap, or a word for a dry river."""
    plain = _plain(text)
    return plain in _ZERO_WORDS or bool(_NUMBER.fullmatch(plain) and not plain.startswith("-99"))


def is_gap(text: str) -> bool:
    """Whether a cell is empty, or has a usual word for a gap."""
    return text.lower() in _GAP_WORDS


def has_values(cells: Cells) -> bool:
    """Whether any cell of a column is a value."""
    texts = (cells.texts[i] for i in np.flatnonzero(cells.counts))
    return bool((cells.parsed > -99).any() or any(map(is_value, texts)))


def is_numeric(cells: Cells, missing: tuple[float | str, ...] = ()) -> bool:
    """Whether a column has numbers, and more of them than other text; or nothing but gaps."""
    sample = cells[:: max(1, len(cells) // 500)]
    counts, parsed = sample.counts, int((sample.codes == PARSED).sum())
    found = ((sample.texts[i], counts[i]) for i in np.flatnonzero(counts))
    texts = [(_plain(text), n) for text, n in found if text not in missing]
    numbers = parsed + sum(n for text, n in texts if _NUMBER.fullmatch(text))
    if numbers or all(text in _ZERO_WORDS for text, _ in texts):  # else a column of remarks
        numbers += sum(n for text, n in texts if text in _ZERO_WORDS)
    return bool(numbers >= (parsed + sum(n for text, n in texts if text not in _GAP_WORDS)) / 2)


def usual_marks(delimiter: str, date: str = "") -> str:
    """The decimal marks to believe, where three digits after them prove nothing."""
    if delimiter == ";":
        return "," if re.match(r"\d\d?\.", date) else ".,"
    return ". " if delimiter == "\t" else "." if delimiter else ""


def proven_mark(texts: list[str], delimiter: str) -> str | None:
    """The decimal mark of a sample of numbers: None if it has none, and "" if that is in doubt."""
    marked = [text.lower() for text in texts if not text.startswith("-99")]
    if not any("." in text or "," in text for text in marked):
        return None
    try:
        return _decimal_mark(marked, "." * (usual_marks(delimiter) == "."), {})
    except ValueError:
        return ""


def _decimal_mark(texts: list[str], usual: str, proofs: dict[str, str]) -> str:
    """The mark that the numbers or the `proofs` show; else `usual`, if none speaks against it."""
    doubtful, whole = [], False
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
    if mark in usual and (not whole or usual == "."):
        return mark
    raise ValueError(
        f"{doubtful[0]!r} could have decimals or thousands; "
        "say which with decimal='.' or decimal=','"
    )


def parse_numbers(
    columns: list[Cells],
    lines: Ints,
    decimal: str | None,
    usual: str,
    missing: tuple[float | str, ...],
) -> tuple[list[Floats], str | None]:
    """The values of each column, and a report of any unknown text.

    `usual` holds the marks that such a file would use for decimals.
    """
    gaps = _GAP_WORDS | {_plain(marker) for marker in missing if isinstance(marker, str)}
    written = dict.fromkeys(c.texts[i] for c in columns for i in np.flatnonzero(c.counts))
    texts = {text: plain for text in written if (plain := _plain(text)) not in gaps}
    numeric = [t for t in texts.values() if _NUMBER.fullmatch(t) and not t.startswith("-99")]
    # In a workbook, a cell that is a number says nothing of those that are text.
    proofs = _parsed_examples(columns) if numeric and usual else {}
    if numeric and any(((cells.parsed >= 10) & (cells.parsed < 1000)).any() for cells in columns):
        numeric.append("10")  # beside short whole numbers, a mark may group thousands
    mark = decimal or _decimal_mark(numeric, usual, proofs)
    known = {text: _number(plain, mark) for text, plain in texts.items()}
    unknown = [text for text, value in known.items() if math.isnan(value)]
    codes = tuple(marker for marker in missing if not isinstance(marker, str))
    values, places = [], []
    for cells in columns:
        numbers = cells.parsed
        if known:
            of_texts = np.array([*(known.get(text, np.nan) for text in cells.texts), np.nan])
            np.fmax(numbers, of_texts[cells.codes], out=numbers)
        values.append(without_sentinels(numbers, codes))
        places.append(np.flatnonzero(cells.holds(*unknown)) if unknown else ())
    if not unknown:
        return values, None
    row, column = min((int(min(rows)), i) for i, rows in enumerate(places) if len(rows))
    first = columns[column].texts[columns[column].codes[row]]
    return values, (
        f"{sum(map(len, places)):,} of its flows are text and were read as gaps, the first "
        f"{first!r} in line {lines[row]}; name such markers with missing="
    )


def _parsed_examples(columns: list[Cells]) -> dict[str, str]:
    """A number with decimals that the compiled parser has read, under its mark."""
    for cells in columns:
        for row in np.flatnonzero((cells.parsed > -99) & (cells.parsed % 1 > 0))[:1]:
            return {cells.mark: cells.text(row)}
    return {}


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
