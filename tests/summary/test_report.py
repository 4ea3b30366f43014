import base64
import datetime
import re
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import xhydro_nqt as xn
from xhydro_nqt.cli import main
from xhydro_nqt.summary.report import _figures, _page, _results, _words

NAMES = [
    "</script><script>alert(1)</script>",
    '"><img src=//x.test>',
    r"$\frac{$ 江",
    "{{\x00 7 }}",
]


class Page(HTMLParser):
    """The tags of a page, and the words that a reader sees."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.pieces, self.rows, self._open = [], [], [], None
        self.source = path.read_text("utf-8")
        self.feed(self.source)
        self.text = " ".join(" ".join(self.pieces).split())
        self.images = [attrs["src"] for tag, attrs in self.tags if tag == "img"]

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        self._open = tag
        if tag == "tr":
            self.rows.append([])
        elif tag == "td":
            self.rows[-1].append(float(dict(attrs)["data-key"] or "nan"))

    def handle_data(self, data):
        if self._open not in ("style", "script"):
            self.pieces.append(data)

    def number_after(self, words):
        return float(re.search(rf"{words} ([\d,.]*\d)", self.text)[1].replace(",", ""))

    def figure_texts(self):
        drawings = [base64.b64decode(image.partition(",")[2]) for image in self.images]
        return [text for svg in drawings for text in ElementTree.fromstring(svg).itertext()]


@pytest.fixture(scope="module")
def rivers():
    return xn.datasets.delaware().sel(time=slice("2005", None))


@pytest.fixture(scope="module")
def brook(rivers):
    return rivers.sel(station="01440000")


@pytest.fixture
def write(tmp_path):
    return lambda q, **options: Page(xn.report(q, tmp_path / "r.html", overwrite=True, **options))


@pytest.fixture
def _unrendered(monkeypatch):
    """Draw the figures, but skip the slow step of laying them out."""

    def drawn(draw, *_):
        draw(Figure().add_subplot())
        return "data:,"

    monkeypatch.setattr(_figures, "as_image", drawn)


@pytest.mark.slow
def test_the_command_alone_reports_on_the_bundled_gauges(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["report", "--stations", "01440000"]) == 0
    assert "wrote report.html" in capsys.readouterr().out
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
    page = Page(tmp_path / "report.html")
    assert "Flat Brook near Flatbrookville, NJ (01440000)" in page.text
    assert "Montague, NJ (7-day low flow up)" in page.text  # since the reservoirs were built
    assert len(page.images) == 2 + 8

    links = [v for _, attrs in page.tags for k, v in attrs.items() if k in ("src", "href")]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert not re.search(r"https?:|url\(|@import", page.source)

    flows = xn.datasets.delaware().sel(station="01440000")
    by_month = flows.groupby("time.month").mean()
    for words, expected, rounding in [
        ("The mean flow is", flows.mean(), 0.005),
        ("The greatest was", flows.max(), 0.005),
        ("March is the wettest month, with a mean of", by_month.max(), 0.005),
        ("The flow is at least", flows.quantile(0.95), 0.005),
        ("chance each year, peaks at", flows.fdc.high_flow(100, peak=True).flow, 0.05),
        ("daily mean, the 100-year flood is", flows.fdc.high_flow(100).flow, 0.05),
        ("once in 10 years, is", flows.fdc.low_flow(10).flow, 0.05),
    ]:
        assert page.number_after(words) == pytest.approx(float(expected), rel=rounding)

    assert main(["report"]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert main(["report", "-o", "report.pdf"]) == 1
    assert "should end in .html" in capsys.readouterr().err


@pytest.mark.usefixtures("_unrendered")
def test_it_opens_with_the_faults_and_their_dates(brook, write):
    q = brook.copy()
    q.loc["2006-02-01":"2006-03-02"] = np.nan
    q.loc["2008-04-01":"2008-04-20"] = 7.77
    q.loc["2012-08-10"], q.loc["2013-05-05"] = 9876, -999
    opening = write(q).text.partition("The record The mean flow")[0]
    for words in [
        "31 days (0.4 %) in 2 gaps. The longest lasts 30 days, from 1 Feb 2006",
        "1 day with a code such as -999",
        "7.77 m³ s⁻¹ for 20 days from 1 Apr 2008",
        "9,876 m³ s⁻¹ on 10 Aug 2012",
        "the floods rest on it",
    ]:
        assert words in opening


@pytest.mark.usefixtures("_unrendered")
def test_a_step_is_dated_and_an_old_outlook_says_so(write):
    time = pd.date_range("1950-10-01", "2000-09-01", freq="MS")
    flows = np.random.default_rng(1).gamma(20, 0.5, len(time)) * np.where(time < "1975-10", 2, 1)
    page = write(xr.DataArray(flows, {"time": time}))
    before = page.number_after("The mean flow fell after 1975, from an average of")
    assert before == pytest.approx(flows[:300].mean(), rel=0.005)
    assert "years ago, so this is the outlook of that time" in page.text
    years = page.number_after("The record ended")
    assert abs(2000 + years - datetime.date.today().year) <= 1


def in_360_days(q):
    time = xr.date_range("2285-01-01", periods=4020, calendar="360_day", use_cftime=True)
    return xr.DataArray(q.values[: len(time)], {"time": time})


def hourly(q):
    time = pd.date_range("2000", periods=24 * 400, freq="h")
    return xr.DataArray(np.repeat(q.values[:400], 24), {"time": time})


@pytest.mark.usefixtures("_unrendered")
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda q: q * np.nan, "It has no values"),
        (lambda q: q.clip(3, 3), "Every value is 3.00 m³ s⁻¹"),
        (lambda q: q[:1], "0 complete years"),
        (lambda q: q[:40], "No design flood can be given: the record has too few complete years"),
        (lambda q: q.copy(data=np.maximum(q.values - 3, 0)), "ran dry for a week or more in 19 of"),
        (lambda q: q - 2, "No design low flow can be given: the record has negative flows"),
        (lambda q: xn.datasets.leigh(), "cannot be given from monthly flows"),
        (hourly, "Daily means of finer data, in units that the data do not state"),
        (in_360_days, "Outlook from 30 Feb 2296"),
    ],
    ids=["empty", "constant", "a day", "short", "dry", "negative", "monthly", "hourly", "cftime"],
)
def test_an_awkward_record_gets_an_honest_sentence(brook, write, change, words):
    text = write(change(brook)).text
    assert words in text
    assert not re.search(rf"\b(nan|inf|nat)\b|{_words.UNKNOWN}", text, re.I)


def test_names_stay_text(rivers, write):
    q = rivers[:, :800].assign_attrs(units="$<b>^", source=NAMES[0])
    q = q.assign_coords(station=NAMES, name=("station", NAMES[::-1]))
    q = q.assign_coords(lat=("station", [1, 2, 3, np.nan]), lon=("station", [5, 6, 7, 8]))
    page = write(q, title=NAMES[1], stations=NAMES[1])
    tags = [tag for tag, _ in page.tags]
    assert (tags.count("script"), tags.count("b")) == (1, 0)
    assert all(image.startswith("data:") for image in page.images)
    assert all(name.replace("\x00", "\ufffd") in page.text for name in NAMES)
    assert {NAMES[2], "flow ($<b>^)"} <= set(page.figure_texts())


@pytest.mark.slow
@pytest.mark.usefixtures("_unrendered")
def test_a_lazy_archive_is_taken_in_batches(brook, write, monkeypatch):
    flows, read = brook.values[:800] * np.arange(1, 121)[:, None], []

    def reading(block):
        read.append(len(block))
        return block

    lazy = dask.array.from_array(flows, (20, -1)).map_blocks(reading, meta=flows[:0])
    q = xr.DataArray(lazy, {"time": brook.time.values[:800]}, ("station", "time"))
    monkeypatch.setattr(_results, "_BATCH_BYTES", 8 * 800 * 70)
    page = write(q, stations=[117])
    assert sum(read) == 120 + 20  # each gauge once, and the chunk of the section again
    np.testing.assert_allclose([row[5] for row in page.rows[1:]], flows.mean(axis=1), rtol=1e-5)
    assert sum("hidden" in attrs for tag, attrs in page.tags if tag == "tr") == 20
    assert [attrs["id"] for _, attrs in page.tags if "id" in attrs] == ["gauge-117"]
    assert page.number_after("The mean flow is") == pytest.approx(flows[117].mean(), rel=0.005)


@pytest.mark.usefixtures("_unrendered")
def test_a_grid_is_a_list_of_gauges(brook, write):
    size = xr.DataArray([[1, 2], [3, 4]], {"lat": [10, 20], "lon": [5, 6]})
    page = write((brook[:400].drop_vars("station") * size).rename(time="day"), stations="20/5")
    assert page.number_after("The mean flow is") == pytest.approx(
        3 * brook.values[:400].mean(), rel=0.005
    )
    assert "There is no map" not in page.text


def test_no_file_is_replaced_or_left_half_written(brook, tmp_path, monkeypatch):
    path = tmp_path / "r.html"
    path.write_text("mine")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        xn.report(brook, path)
    with pytest.raises(ValueError, match="no station 'x'; give ids such as '01440000'"):
        xn.report(brook, path, stations=["x"], overwrite=True)
    with pytest.raises(IsADirectoryError, match="name a file"):
        xn.report(brook, tmp_path, overwrite=True)
    with pytest.raises(FileNotFoundError, match="create it first"):
        xn.report(brook, tmp_path / "absent" / "r.html")
    assert [(own, own.read_text()) for own in tmp_path.iterdir()] == [(path, "mine")]

    path.unlink()
    monkeypatch.setattr(_page, "make_page", lambda *_: path.write_text("theirs") and b"page")
    with pytest.raises(FileExistsError):
        xn.report(brook, path)
    assert [own.read_text() for own in tmp_path.iterdir()] == ["theirs"]


def test_without_matplotlib_the_error_comes_first(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ImportError, match=r'extra "plot"'):
        xn.report("no record", "r.html")
    assert main(["report", "absent.csv"]) == 1
    assert ".[plot]" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("value", "text"),
    [(4.25e9, "4,250,000,000"), (85.234, "85.2"), (9.996, "10.0"), (0.000123456, "0.000123")],
)
def test_numbers_are_rounded_and_written_out(value, text):
    assert _words.number(value) == text
