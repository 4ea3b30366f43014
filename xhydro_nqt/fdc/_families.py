"""The distributions by name and by code."""

from typing import Any, NamedTuple

import numpy as np

from ..core import checks
from ..core.blocks import Output
from ..core.status import flag_attrs
from ..numerics.arrays import Array, Floats
from ..numerics.distributions import FAMILIES

NAMES = list(FAMILIES)
DISTRIBUTION = Output("distribution of the scaled flows", attrs=flag_attrs(dict(enumerate(NAMES))))
_ALIASES = {
    "wei": "weibull",
    "gum": "gumbel",
    "nor": "normal",
    "generalized_logistic": "glo",
    "generalized_pareto": "gpa",
    "generalized_normal": "gno",
    "pearson3": "pe3",
    "lp3": "log_pearson3",
}


class Parameters(NamedTuple):
    """The parameters of a distribution by row, under the names that results give them."""

    location: Floats
    scale: Floats
    shape_parameter: Floats


def fit_families(codes: Array, l1: Floats, l2: Floats, lskew: Floats) -> Parameters:
    """Fit each row in the family with its code; NaN where there is none."""
    parameters = np.full((len(Parameters._fields), len(codes)), np.nan)
    for code, family in enumerate(FAMILIES.values()):
        if (rows := codes == code).any():
            parameters[:, rows] = family.fit(l1[rows], l2[rows], lskew[rows])
    return Parameters(*parameters)


def family_name(distribution: Any, *others: str) -> str:
    """Check an argument `distribution`: "auto", a family or its alias, or one of `others`."""
    name = (
        _ALIASES.get(distribution, distribution) if isinstance(distribution, str) else distribution
    )
    checks.one_of("distribution", name, ["auto", *others, *NAMES])
    return name


def family_codes(distribution: Any) -> list[int]:
    """The codes that an argument `distribution` allows."""
    name = family_name(distribution)
    return list(range(len(NAMES))) if name == "auto" else [NAMES.index(name)]
