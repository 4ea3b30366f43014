"""What differs from the last release on purpose. The changelog gives each one's upgrade step."""

# Options that are gone, by function.
REMOVED_OPTIONS = {
    "pnqt.fit_generator": ("memory",),  # False gave too little storage
    "fdc.fit_distribution": ("nonnegative",),  # False gave negative flows
}

# The new defaults of options whose old ones gave unsafe or unusual numbers.
CHANGED_DEFAULTS = {
    "shotnoise.fit": {"rainfall": "'observed'"},
    "shotnoise.flow_indices": {"clip": "'pass'"},
    "fdc.fit": {"annual_distribution": "'auto'"},
}

# The calls of `calls.py` whose numbers were wrong, and why. Their layout is still held.
CORRECTED_CALLS = {
    "fdc.high_flow log_pearson3": "its interval matched skews that no river has",
    **dict.fromkeys(
        ("signatures", "seasonality.trend minimum", "fdc.high_flow", "fdc.low_flow"),
        "a record's most extreme year was left out, because it is its partial first or last one",
    ),
    **dict.fromkeys(
        ("compare", "compare monthly", "pnqt.simulate", "pnqt.simulate uncertain"),
        "joint fits of ragged records invented water, and those of unlike rivers lost droughts",
    ),
    **dict.fromkeys(
        ("pnqt.forecast", "pnqt.forecast_skill"), "outlooks from a drought were too hopeful"
    ),
    **dict.fromkeys(
        ("shotnoise.fit observed", "shotnoise.simulate", "shotnoise.flow_indices"),
        "a default changed, and observed pulses no longer change the fitted lags",
    ),
}

# The same for the uses of stored models, as "model use".
CORRECTED_USES = {
    **dict.fromkeys(
        ("pnqt_farima-1 simulate uncertain", "pnqt_joint_arma-1 simulate uncertain"),
        "the error of a dry month's mean multiplied its floods beyond reason",
    ),
    **{
        f"pnqt_{model} forecast": "outlooks from an extreme flow were too narrow and too hopeful"
        for model in ("generator-1", "generator-3", "joint_daily-1", "scenario-3")
    },
    "fdc_intermittent-1 annual_curve": "eight years do not show the driest of ten",
    **dict.fromkeys(
        ("pnqt_linear-1 transform", "pnqt_linear-1 transform random", "pnqt_linear-1 inverse"),
        'tails="segment" is gone, as its slope was erratic; stored models get fitted lines',
    ),
}
