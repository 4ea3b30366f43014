import pytest

import xhydro_nqt as xn


@pytest.fixture
def read(tmp_path):
    def write_and_open(text, **options):
        (tmp_path / "river.txt").write_text(text, "utf-8")
        return xn.open_gauges(tmp_path / "river.txt", **options)

    return write_and_open
