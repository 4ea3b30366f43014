import pandas as pd
import xarray as xr

from .harness import SHARED, long_records, report


def run():
    table = pd.read_csv(SHARED / "data/potomac_little_falls.csv", parse_dates=["date"])
    q = xr.DataArray(table.flow_mgd.to_numpy(), {"time": table.date.to_numpy()})
    before, after = q.pnqt.validate(), q.pnqt.transform().pnqt.validate()
    report("Potomac: periods that pass Kolmogorov-Smirnov", after.ks_pass.sum(), at_least=365)
    report("Potomac: periods that pass Filliben", after.ppcc_pass.sum())
    for name in ("acf_half_year", "acf_year", "annual_periodicity"):
        report(f"Potomac: {name} of flows", before[name])
        report(f"Potomac: {name} of scores", after[name])
    q = long_records()
    q = q[((q == 0).sum("time") > 0.05 * q.count("time")).values]
    for ties in ("average", "random"):
        passing = q.pnqt.transform(ties=ties, seed=0).pnqt.validate().ks_pass.mean("period")
        report(f"worst of {len(q)} intermittent gauges: share passing, {ties} ties", passing.min())
