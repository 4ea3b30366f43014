"""The accessors: ``q.pnqt.fit()`` is ``xn.pnqt.fit(q)``."""

from . import pnqt
from .core.forwarding import Accessor, Forward


class PnqtAccessor(Accessor, name="pnqt"):
    """The periodic normal quantile transform."""

    fit = Forward(pnqt.fit)
    transform = Forward(pnqt.transform)
    inverse = Forward(pnqt.inverse)
    validate = Forward(pnqt.validate)
    select_window = Forward(pnqt.select_window)
