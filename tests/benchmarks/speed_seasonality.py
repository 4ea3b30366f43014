from .harness import gapless, in_nqts, report


def run():
    q = gapless()
    for name, limit in {"friedman": 0.5, "timing": 0.5, "fit_flood": 0.5, "hurst": 1}.items():
        report(f"{name}, in plain NQTs", in_nqts(getattr(q.seasonality, name), q), at_most=limit)
    skill = q.seasonality.fit_flood().seasonality.flood_skill
    report("flood_skill, in plain NQTs", in_nqts(skill, q))
