import io
import itertools
import re
import sys

import numpy as np

from xhydro_nqt._jit.decorators import kernel
from xhydro_nqt.cli import terminal
from xhydro_nqt.cli.engine import engine


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_log_gets_a_few_plain_lines_however_long_the_run(capsys, monkeypatch):
    monkeypatch.setattr(terminal.time, "monotonic", itertools.count(step=30).__next__)
    with terminal.progress("analyzing") as shown:
        for share in np.linspace(0, 1, 5000):
            shown.reach(share)
    log = capsys.readouterr().err
    assert 5 < len(log.splitlines()) <= 11
    assert log.replace("\n", "").isprintable()
    assert re.search(r"analyzing: 50%, [\d:]+ gone, [\d:]+ left\n", log)
    assert "done: 100%" in log.splitlines()[-1]


def test_a_terminal_gets_a_bar_with_the_stage_and_the_time_left(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    with terminal.progress("starting") as shown:
        shown.within(0.5, 1)(0.5)
        shown.enter("analyzing")
    assert re.search(r"\ranalyzing:  75%\|.*\| [\d:]+ gone, [\d:]+ left", sys.stderr.getvalue())


def test_compiling_is_announced_once_and_only_if_it_happens(capsys):
    scope = {"__name__": "xhydro_nqt.made_up"}
    exec("def twice(x): return 2 * x", scope)  # without a file, it is never cached
    twice = kernel(scope["twice"])
    for announcements in (1, 0):
        with terminal.progress("analyzing") as shown, engine(shown):
            assert (twice(1), twice(1.5)) == (2, 3)
        assert capsys.readouterr().err.count("compiling kernels") == announcements
