"""The standard normal distribution, for use inside kernels (SciPy's cannot be cached)."""

import math
from functools import cache

import numpy as np

from .._jit.decorators import inlined, kernel, leaf
from .arrays import Floats, Ints

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)

# Where Wichura's three approximations meet, and where the variables of the outer two start.
_CENTRE, _CENTRE_SQUARED = 0.425, 0.180625  # of p - 1/2
_NEAR_ORIGIN, _FAR_ORIGIN = 1.6, 5.0  # of sqrt(-ln p)

# Below these, a probability is near underflow, and asymptotic formulas take over.
_LEAST_SCORE, _LEAST_LOG_P = -35.0, -600.0
_NEWTON_STEPS = 5
# Above these, -ln F equals 1 - F in every digit.
_HIGH_SCORE, _HIGH_VARIATE = 9.0, 40.0

# The nodes of `ndtr_table`. Beyond them, the distribution function is within 1e-17 of 0 or 1.
_NODES_A_UNIT, _LAST_NODE = 32, 8.5

# Rational approximations of Wichura (1988), algorithm AS 241; highest power first.
# fmt: off
_CENTRE_TOP = (
    2.5090809287301226727e3, 3.3430575583588128105e4, 6.7265770927008700853e4,
    4.5921953931549871457e4, 1.3731693765509461125e4, 1.9715909503065514427e3,
    1.3314166789178437745e2, 3.3871328727963666080)
_CENTRE_BOTTOM = (
    5.2264952788528545610e3, 2.8729085735721942674e4, 3.9307895800092710610e4,
    2.1213794301586595867e4, 5.3941960214247511077e3, 6.8718700749205790830e2,
    4.2313330701600911252e1, 1.0)
_NEAR_TOP = (
    7.74545014278341407640e-4, 2.27238449892691845833e-2, 2.41780725177450611770e-1,
    1.27045825245236838258, 3.64784832476320460504, 5.76949722146069140550,
    4.63033784615654529590, 1.42343711074968357734)
_NEAR_BOTTOM = (
    1.05075007164441684324e-9, 5.47593808499534494600e-4, 1.51986665636164571966e-2,
    1.48103976427480074590e-1, 6.89767334985100004550e-1, 1.67638483018380384940,
    2.05319162663775882187, 1.0)
_FAR_TOP = (
    2.01033439929228813265e-7, 2.71155556874348757815e-5, 1.24266094738807843860e-3,
    2.65321895265761230930e-2, 2.96560571828504891230e-1, 1.78482653991729133580,
    5.46378491116411436990, 6.65790464350110377720)
_FAR_BOTTOM = (
    2.04426310338993978564e-15, 1.42151175831644588870e-7, 1.84631831751005468180e-5,
    7.86869131145613259100e-4, 1.48753612908506148525e-2, 1.36929880922735805310e-1,
    5.99832206555887937690e-1, 1.0)
# fmt: on


@inlined
def _polynomial(c: tuple[float, ...], x: float) -> float:
    """A polynomial of degree 7, by Estrin's scheme, whose terms do not wait for one another."""
    x2 = x * x
    high = (c[0] * x + c[1]) * x2 + (c[2] * x + c[3])
    low = (c[4] * x + c[5]) * x2 + (c[6] * x + c[7])
    return high * (x2 * x2) + low


@inlined
def _near_score(r: float) -> float:
    x = r - _NEAR_ORIGIN
    return _polynomial(_NEAR_TOP, x) / _polynomial(_NEAR_BOTTOM, x)


@kernel
def _tail_score(log_p: float) -> float:
    r = math.sqrt(-log_p)
    if r <= _FAR_ORIGIN:
        return _near_score(r)
    x = r - _FAR_ORIGIN
    return _polynomial(_FAR_TOP, x) / _polynomial(_FAR_BOTTOM, x)


@inlined
def ndtr(z: float) -> float:
    """Distribution function."""
    return 0.5 * math.erfc(-z * math.sqrt(0.5))


@cache
def ndtr_table() -> Floats:
    """Taylor's coefficients of the distribution function at each node, highest power first."""
    nodes = np.linspace(-_LAST_NODE, _LAST_NODE, round(2 * _LAST_NODE * _NODES_A_UNIT) + 1)
    # The density's derivatives follow from one another as Hermite's polynomials do.
    derivatives = [np.array([0.5 * math.erfc(-z * math.sqrt(0.5)) for z in nodes])]
    derivatives.append(np.exp(-0.5 * nodes**2 - _LOG_ROOT_TWO_PI))
    for k in range(6):
        derivatives.append(-nodes * derivatives[-1] - k * derivatives[-2])
    return np.stack([d / math.factorial(k) for k, d in enumerate(derivatives)][::-1], axis=1)


@leaf
def tabled_ndtr(z: float, table: Floats) -> float:
    """`ndtr` from `ndtr_table`: quicker, and right to 2e-16, but not in proportion to a far tail.

    NaN counts as the least score.
    """
    z = z if z > -_LAST_NODE else -_LAST_NODE
    z = z if z < _LAST_NODE else _LAST_NODE
    node = np.rint(z * _NODES_A_UNIT)
    i = np.uint64(np.int64(node + _LAST_NODE * _NODES_A_UNIT))
    high = table[i, 0], table[i, 1], table[i, 2], table[i, 3]
    low = table[i, 4], table[i, 5], table[i, 6], table[i, 7]
    return _polynomial(high + low, z - node / _NODES_A_UNIT)


@inlined
def _central_score(q: float) -> float:
    r = _CENTRE_SQUARED - q * q
    return q * _polynomial(_CENTRE_TOP, r) / _polynomial(_CENTRE_BOTTOM, r)


@inlined
def ndtri(p: float) -> float:
    """Quantile function."""
    q = p - 0.5
    if abs(q) <= _CENTRE:
        return _central_score(q)
    if p == 0.0 or p == 1.0:
        return math.copysign(math.inf, q)
    return math.copysign(_tail_score(math.log(p if q < 0 else 1.0 - p)), q)


@leaf
def ndtri_many(probabilities: Floats, count: int, scores: Floats, scratch: Ints) -> None:
    """`ndtri` of the first values, which it overwrites. They must be 1e-10 or more from 0 and 1.

    The tails are gathered at the front, so that all but their logarithm vectorizes too.
    """
    for i in range(count):
        scores[i] = _central_score(probabilities[i] - 0.5)
    tails = 0
    for i in range(count):
        p = probabilities[i]
        scratch[np.uint64(tails)], probabilities[np.uint64(tails)] = i, p
        tails += abs(p - 0.5) > _CENTRE
    for i in range(tails):
        p = probabilities[i]
        probabilities[i] = math.copysign(math.log(p if p < 1.0 - p else 1.0 - p), p - 0.5)
    for i in range(tails):
        signed_log = probabilities[i]
        probabilities[i] = math.copysign(_near_score(math.sqrt(abs(signed_log))), signed_log)
    for i in range(tails):
        scores[np.uint64(scratch[i])] = probabilities[i]


@kernel
def log_ndtr(z: float) -> float:
    """Logarithm of the distribution function, accurate in both tails."""
    if z > 0.0:
        return math.log1p(-ndtr(-z))
    if z > _LEAST_SCORE:
        return math.log(ndtr(z))
    u = 1.0 / (z * z)
    series = 1.0 - u * (1.0 - 3.0 * u * (1.0 - 5.0 * u * (1.0 - 7.0 * u * (1.0 - 9.0 * u))))
    return -0.5 * z * z - math.log(-z) - _LOG_ROOT_TWO_PI + math.log(series)


@kernel
def ndtri_exp(log_p: float) -> float:
    """Inverse of `log_ndtr`."""
    if log_p > -0.5:  # near 1, only the complement keeps its digits
        return -ndtri(-math.expm1(log_p))
    if log_p > _LEAST_LOG_P:
        return ndtri(math.exp(log_p))
    z = -math.sqrt(-2.0 * log_p)
    for _ in range(_NEWTON_STEPS):
        z += (log_ndtr(z) - log_p) / (z + 1.0 / z)
    return z


@kernel
def gumbel_variate(z: float) -> float:
    """The reduced variate -ln(-ln F) that has the same probability as the score."""
    return -log_ndtr(-z) if z > _HIGH_SCORE else -math.log(-log_ndtr(z))


@kernel
def gumbel_score(y: float) -> float:
    """Inverse of `gumbel_variate`."""
    return -ndtri_exp(-y) if y > _HIGH_VARIATE else ndtri_exp(-math.exp(-y))
