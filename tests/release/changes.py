"""What differs from the last release on purpose. The changelog gives each one's upgrade step."""

# Options that are gone, by function.
REMOVED_OPTIONS = {
    "pnqt.fit_generator": ("memory",),  # False gave too little storage
    "fdc.fit_distribution": ("nonnegative",),  # False gave negative flows
}

# The calls of `calls.py` whose numbers were wrong, and why. Their layout is still held.
CORRECTED_CALLS = {}

# The same for the uses of stored models, as "model use".
CORRECTED_USES = {
    **dict.fromkeys(
        ("pnqt_linear-1 transform", "pnqt_linear-1 transform random", "pnqt_linear-1 inverse"),
        'tails="segment" is gone, as its slope was erratic; stored models get fitted lines',
    ),
}
