import numpy as np

from .harness import gapless, in_nqts, report


def run():
    observed = gapless()[:60]
    noise = np.exp(0.3 * np.sin(np.arange(observed.sizes["time"]) / 9))
    modelled = observed.rolling(time=3, min_periods=1).mean() * noise.astype(np.float32)
    model, leads = (modelled.pnqt.fit_postprocessor(observed, leads=x) for x in ((), [1, 7]))
    for name, work, most in [
        ("fit_postprocessor", lambda: modelled.pnqt.fit_postprocessor(observed), 2),
        ("  with leads", lambda: modelled.pnqt.fit_postprocessor(observed, leads=[1, 7]), None),
        ("postprocess, one quantile", lambda: modelled.pnqt.postprocess(model, quantile=0.5), 0.6),
        ("  five quantiles", lambda: modelled.pnqt.postprocess(model), 3),
        ("  five, at two leads", lambda: modelled.pnqt.postprocess(leads, observed=observed), 6),
    ]:
        report(f"{name}, in plain NQTs", in_nqts(work, observed, 3), most)
