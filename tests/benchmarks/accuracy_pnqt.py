from .harness import long_records, report


def run():
    q = long_records()
    q = q[((q == 0).sum("time") > 0.05 * q.count("time")).values]
    for ties in ("average", "random"):
        passing = q.pnqt.transform(ties=ties, seed=0).pnqt.validate().ks_pass.mean("period")
        report(f"worst of {len(q)} intermittent gauges: share passing, {ties} ties", passing.min())
