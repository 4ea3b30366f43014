"""What a process of the scores must declare."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from ...core.blocks import Input, Output
from ...core.model import Model
from ...core.record import Record
from ...core.status import TOO_SHORT, flag
from ...numerics.arrays import Array, Floats, Ints
from .marginals import stored_input

Order: TypeAlias = tuple[int, ...]

AR = Output("autoregressive coefficient", core=("lag",))
_FEWEST_YEARS = 3


@dataclass(frozen=True)
class Training:
    """What a process is fitted to."""

    scores: Record  # on whole years of days or months
    marginals: xr.Dataset
    joint: bool
    orders: Sequence[Order]  # to choose among

    @property
    def slots(self) -> int:
        """The steps in a year."""
        return self.marginals.sizes["record_day"]

    def inputs(self) -> dict[str, Input]:
        """The scores, and the status that each station has so far."""
        status = Input(self.marginals["status"], dtype=np.int64)
        return {"scores": self.scores.input(), "status": status}


class Streams(NamedTuple):
    """Keys of random streams, by (row, realization)."""

    own: Array
    joint: Array  # the same at stations that were fitted jointly, and else their own

    @classmethod
    def of(cls, own: Array, shared: Array, group: Floats) -> "Streams":
        """The streams of a block, from the keys that all share and each row's `group`, or NaN."""
        joint = shared + np.nan_to_num(group).astype(np.uint64)[:, None]
        return cls(own, np.where(np.isnan(group)[:, None], own, joint))


@dataclass(frozen=True)
class Process:
    """A stationary process for normal scores.

    ``simulate(streams, slots, past, **variables)`` returns scores by (row, realization, step) for
    steps in those `slots`. `past` is the state to start from: the scores just before the first
    step, by (row, step), with NaN in gaps. With None it starts from no state in particular.
    """

    name: str
    variables: Mapping[str, Output]  # that it adds to the model
    fit: Callable[[Training], xr.Dataset]  # returns those, and the status
    simulate: Callable[..., Floats]
    orders: Sequence[Order] = ()  # the (p, q) that it chooses among, if it has an order
    random_ties: bool = False  # whether it needs dry days spread over their scores
    most_joint_stations: int | None = None

    def inputs(self, model: Model) -> dict[str, Input]:
        """The process's variables in a model, as `simulate` takes them."""
        return {name: stored_input(model, name, v.core) for name, v in self.variables.items()}


def flag_thin_seasons(status: Ints, usable: Array, slots: int) -> None:
    """Flag the stations that lack a season, or have too few years of most.

    A season that was never gauged would be a gap in every simulated year.
    """
    years = usable.reshape(len(usable), -1, slots).sum(axis=1)
    flag(status, (years.min(axis=1) == 0) | (np.median(years, axis=1) < _FEWEST_YEARS), TOO_SHORT)
