"""Write the table of Filliben's critical values: python tests/tools/filliben_table.py"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri

SIZES = [
    5,
    6,
    7,
    8,
    9,
    10,
    11,
    13,
    16,
    20,
    25,
    32,
    40,
    50,
    70,
    100,
    150,
    250,
    500,
    1000,
    3000,
    10000,
]
LEVELS = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5]


def critical_values(n):
    positions = (np.arange(1, n + 1) - 0.3175) / (n + 0.365)
    positions[[0, -1]] = 1 - 0.5 ** (1 / n), 0.5 ** (1 / n)
    quantiles = ndtri(positions) / np.linalg.norm(ndtri(positions))
    rng = np.random.default_rng(n)
    correlations = []
    for _ in range(1000 if n <= 100 else 200 if n <= 1000 else 50):
        samples = np.sort(rng.standard_normal((1000, n)))
        correlations.append(samples @ quantiles / (samples.std(axis=1) * np.sqrt(n)))
    return np.quantile(correlations, LEVELS)


if __name__ == "__main__":
    table = pd.DataFrame([critical_values(n) for n in SIZES], pd.Index(SIZES, name="n"), LEVELS)
    table.to_csv(
        Path(__file__).parents[2] / "xhydro_nqt/pnqt/_transform/filliben.csv", float_format="%.7f"
    )
