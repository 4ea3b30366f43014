"""`open_gauges` beside `pandas.read_csv`, on 40 gauges of 50 years."""

import tempfile
import tracemalloc
from pathlib import Path

import pandas as pd

import xhydro_nqt as xn

from .harness import SHARED, gapless, ratio, report

# How pandas reads each agency's file, once it is told the layout.
AGENCIES = {
    "usgs_rdb_04165500.txt": {"sep": "\t", "comment": "#", "header": 1, "parse_dates": [2]},
    "01022500_streamflow_qc.txt": {"sep": r"\s+", "header": None},
    "bom_410730.csv": {"comment": "#", "header": None, "skiprows": 30, "usecols": [0, 1]},
    "wsc_02GG013.csv": {"skiprows": 1, "parse_dates": ["Date"]},
    "gkd_15325004.csv": {"sep": ";", "decimal": ",", "skiprows": 11, "encoding": "latin1"},
}


def write(folder, table):
    table.to_csv(folder / "wide.csv")
    table.T.stack().rename("flow").to_csv(folder / "long.csv")
    (folder / "gauges").mkdir()
    for station, flows in table.items():
        flows.rename("flow").to_csv(folder / "gauges" / f"{station}.csv")


def peak_memory(path):
    """In multiples of the size on disk."""
    tracemalloc.start()
    xn.open_gauges(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / sum(file.stat().st_size for file in (path.iterdir() if path.is_dir() else [path]))


def tables():
    def plain(path):
        return pd.read_csv(path, parse_dates=["time"], dtype={"station": str})

    def pivoted(path):
        return plain(path).pivot(index="time", columns="station", values="flow")

    table = gapless()[:40].to_pandas().T.astype(float).round(3)
    rivals = {
        "wide.csv": (plain, 6),
        "long.csv": (pivoted, 4),
        "gauges": (lambda folder: [plain(path) for path in folder.iterdir()], 10),
    }
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        write(Path(small), table)
        write(Path(large), pd.concat([table.add_suffix(str(i)) for i in range(10)], axis=1))
        for name, (rival, target) in rivals.items():
            path = Path(small) / name
            times = ratio(lambda path=path: xn.open_gauges(path), lambda r=rival, p=path: r(p))
            report(f"{name}: time, over read_csv's", times, at_most=target)
            report("  peak memory, over the size on disk", peak_memory(path), at_most=5)
            report("  the same for 400 gauges", peak_memory(Path(large) / name), at_most=5)


def agencies():
    for name, options in AGENCIES.items():
        path = SHARED / "gauge-files" / name
        times = ratio(
            lambda p=path: xn.open_gauges(p), lambda p=path, o=options: pd.read_csv(p, **o)
        )
        report(f"{name}: time, over read_csv's", times)


def run():
    tables()
    agencies()
