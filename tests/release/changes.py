"""What differs from the last release on purpose. The changelog gives each one's upgrade step."""

# Options that are gone, by function.
REMOVED_OPTIONS = {
    "pnqt.fit_generator": ("memory",),  # False gave too little storage
    "fdc.fit_distribution": ("nonnegative",),  # False gave negative flows
}

# The calls of `calls.py` whose numbers were wrong, and why. Their layout is still held.
CORRECTED_CALLS = dict.fromkeys(
    ("signatures", "seasonality.trend minimum", "fdc.high_flow", "fdc.low_flow"),
    "a record's most extreme year was left out, because it is its partial first or last one",
)

# The same for the uses of stored models, as "model use".
CORRECTED_USES = {
    "fdc_intermittent-1 annual_curve": "eight years do not show the driest of ten",
    **dict.fromkeys(
        ("pnqt_linear-1 transform", "pnqt_linear-1 transform random", "pnqt_linear-1 inverse"),
        'tails="segment" is gone, as its slope was erratic; stored models get fitted lines',
    ),
}
