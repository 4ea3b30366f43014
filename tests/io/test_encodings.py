from pathlib import Path

import pytest

import xhydro_nqt as xn

MLIT = (Path(__file__).parent / "small" / "mlit_year_table.dat").read_text("utf-8")


@pytest.fixture
def read_bytes(tmp_path):
    def write_and_open(content, **options):
        (tmp_path / "river.txt").write_bytes(content)
        return xn.open_gauges(tmp_path / "river.txt", **options)

    return write_and_open


def table(*stations):
    heading = ";".join(["date", *(f"{name} [m3/s]" for name in stations)])
    return f"{heading}\r\n2024-01-13;1.5;2.5\r\n2024-01-14;3.5;4.5\r\n"


@pytest.mark.parametrize("ending", ["", "\n", "\x1a"])  # an even length is also valid UTF-16
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
def test_the_usual_encodings_need_no_option(read_bytes, encoding, ending):
    text = table("Þjórsá", "Ääne").replace("m3", "m³") + ending
    q = read_bytes(text.encode(encoding))
    assert (q.station.values.tolist(), q.units) == (["Þjórsá", "Ääne"], "m3 s-1")
    assert q.values.tolist() == [[1.5, 3.5], [2.5, 4.5]]


def test_a_table_full_of_signs_is_text(read_bytes):
    rows = "".join(f"2024-01-{day};1.5;°;±;§\n" for day in range(13, 30))
    assert read_bytes(f"date;flow;flag;code;note\n{rows}".encode("cp1252")).count() == 17


@pytest.mark.parametrize(
    ("encoding", "stations"),
    [("cp1250", ["Łaba", "Wisła"]), ("shift_jis", ["利根川", "荒川"]), ("utf-32", ["Exe", "Dee"])],
)
def test_any_other_encoding_can_be_named(read_bytes, encoding, stations):
    q = read_bytes(table(*stations).encode(encoding), encoding=encoding)
    assert q.station.values.tolist() == stations


@pytest.mark.parametrize("ending", ["", "\n"])
@pytest.mark.parametrize("encoding", ["shift_jis", "utf-32"])
def test_undecodable_text_names_the_option(read_bytes, encoding, ending):
    with pytest.raises(ValueError, match="river.txt: it is not text.*with encoding="):
        read_bytes((table("荒川", "観測所") + ending).encode(encoding))


@pytest.mark.parametrize(
    ("encoding", "message"),
    [
        ("utf-8", "river.txt: it is not text in encoding='utf-8'"),
        ("klingon", "encoding='klingon' is unknown"),
        ("hex", "encoding='hex' is unknown"),
        (8, "encoding must be text"),
    ],
)
def test_a_wrong_encoding_is_refused(read_bytes, encoding, message):
    with pytest.raises(ValueError, match=message):
        read_bytes(table("Saône", "Isère").encode("cp1252"), encoding=encoding)


@pytest.mark.parametrize("format", [None, "mlit"])
@pytest.mark.parametrize("encoding", ["cp932", "utf-8"])
def test_a_format_supplies_its_own_encoding(read_bytes, encoding, format):
    q = read_bytes(MLIT.encode(encoding), format=format)
    assert (q.station.item(), q.count(), q[0, 0]) == ("999999999999990", 366, 1.22)
