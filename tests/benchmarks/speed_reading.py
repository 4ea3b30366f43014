import tempfile
import tracemalloc

import xhydro_nqt as xn

from .harness import gapless, report, seconds


def run():
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for stations in (5, 50):
            path = f"{folder}/{stations}.csv"
            gapless()[:stations].to_series().to_csv(path)
            elapsed = seconds(lambda path=path: xn.open_gauges(path), 1)
            tracemalloc.start()
            xn.open_gauges(path)
            found.append((elapsed, tracemalloc.get_traced_memory()[1]))
            tracemalloc.stop()
    report("a long table of 913,100 rows: seconds", found[1][0])
    report("a long table of 913,100 rows: peak memory, MB", found[1][1] / 1e6)
    report("ten times the file: time", found[1][0] / found[0][0], at_most=13)
    report("ten times the file: memory", found[1][1] / found[0][1], at_most=13)
