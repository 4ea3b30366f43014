"""Rianna, Russo and Napolitano (2011), Table 8: shape, scale and location at sites 1-3, 6 and 7."""

TABLE_8 = [
    (0.33, 0.16, 0.83),
    (0.29, 0.24, 0.77),
    (0.57, 0.32, 0.40),
    (0.35, 0.22, 0.76),
    (0.26, 0.10, 0.91),
]
