import numpy as np

from . import peers
from .harness import gapless, in_nqts, ratio, report, seconds


def against_peers(q):
    def ours():
        return q.pnqt.transform(q.pnqt.fit())

    report("fit and transform, over np.argsort", ratio(ours, lambda: np.argsort(q.values)))
    q = q.convert_calendar("noleap")
    away = [(np.flatnonzero(row <= 12), np.flatnonzero(row == 0)) for row in peers.days_apart(q)]
    for name, package, work, count, least in [
        ("a NumPy loop", "numpy", lambda some: peers.numpy_loop(some, away), 40, 7),
        ("scikit-learn", "sklearn", lambda some: peers.scikit_learn(some, away), 8, 100),
        ("xsdba", "xsdba", peers.xsdba_mapping, 8, 100),
    ]:
        if peers.installed(package):
            slower = ratio(lambda w=work, n=count: w(q[:n]), ours, 5 if package == "numpy" else 2)
            report(f"{name} over ours, a station", slower * len(q) / count, at_least=least)


def run():
    q = gapless()[:87]
    since = np.arange(q.sizes["time"]) - 197 * np.arange(len(q))[:, None]
    gappy = q.where((since < 0) | (since >= 730))
    model = q.pnqt.fit()
    z, other = q.pnqt.transform(model), q.copy(data=1.1 * q.values)
    for name, work, limit in [
        ("fit and transform", lambda: q.pnqt.transform(q.pnqt.fit()), 0.42),
        ("transform of other flows", lambda: other.pnqt.transform(model), 0.65),
        ("transform of one new day", lambda: other[:, -1:].pnqt.transform(model), 0.05),
        ("inverse", lambda: z.pnqt.inverse(model), 0.65),
        ("infill of two years at each gauge", gappy.pnqt.infill, 4),
        ("validate", z.pnqt.validate, 0.3),
        ("select_window", q.pnqt.select_window, None),
    ]:
        report(f"{name}, in plain NQTs", in_nqts(work, q), at_most=limit)
    report("fit and transform, ms a station", 1000 * seconds(q.pnqt.transform) / len(q))
    report("model size over record size", model.nbytes / q.nbytes, at_most=1.5)
    against_peers(q)
