from .harness import gapless, in_nqts, report


def run():
    q = gapless()
    model = q.pnqt.fit()
    z = q.pnqt.transform(model)
    for name, work, limit in [
        ("fit and transform", lambda: q.pnqt.transform(q.pnqt.fit()), 0.7),
        ("inverse", lambda: z.pnqt.inverse(model), 1.5),
        ("validate", z.pnqt.validate, 2),
        ("select_window", q.pnqt.select_window, None),
    ]:
        report(f"{name}, in plain NQTs", in_nqts(work, q), at_most=limit)
    report("model size over record size", model.nbytes / q.nbytes, at_most=1.5)
