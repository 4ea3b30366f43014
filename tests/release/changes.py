"""What differs from the last release on purpose. The changelog gives each one's upgrade step."""

# Options that are gone, by function.
REMOVED_OPTIONS = {}

# The calls of `calls.py` whose numbers were wrong, and why. Their layout is still held.
CORRECTED_CALLS = {}

# The same for the uses of stored models, as "model use".
CORRECTED_USES = {}
