"""Bringing stored transforms to the newest format."""

import numpy as np
import xarray as xr

from ...core.model import STEP_ATTRIBUTE, with_steps
from ...core.status import flag_attrs
from ...core.time.periods import Periods
from ...core.units import MONTH_DAYS
from .tail_kernels import CLIP, EXTREME, FITTED_LINE

# Format 1 has a line through a window's last two values, and calls it "linear". No fit gives that
# code now, but `concat` may put it in any model, so the flags keep its name.
_LAST_SEGMENT = 1
TAIL_FLAGS = flag_attrs(
    {EXTREME: "extreme", _LAST_SEGMENT: "linear", CLIP: "clip", FITTED_LINE: "fitted_line"}
)


def upgrade_transform(model: xr.Dataset) -> xr.Dataset:
    """A model of `pnqt.fit` in any released format, as that function gives it now."""
    return _with_step(upgrade_tails(model))


def upgrade_tails(model: xr.Dataset) -> xr.Dataset:
    """Replace last segments by fitted lines, in any kind of model that holds a transform.

    Tails are fitted to the stored record whenever they are used, so the new code is a whole refit.
    """
    tails = model.variables.get("tails")
    # Lazy codes cannot be looked at, so they are replaced as they are read.
    if tails is None or (tails.chunks is None and not (tails.values == _LAST_SEGMENT).any()):
        return model
    codes = tails.where(tails != _LAST_SEGMENT, np.int8(FITTED_LINE))
    return model.assign(tails=(tails.dims, codes.data, tails.attrs | TAIL_FLAGS))


def _with_step(model: xr.Dataset) -> xr.Dataset:
    """State the steps of the fitted flows, as far as the record or the periods show them."""
    settings = ("periods", "year_days", "slot")
    if not {"record", "units", *settings} <= set(model) or STEP_ATTRIBUTE in model["units"].attrs:
        return model
    periods = Periods(*(model[name].attrs["value"] for name in settings))
    days = model["record"].attrs.get(STEP_ATTRIBUTE)
    if days is None and periods.count == 1:
        return model
    days = days or (MONTH_DAYS if periods.slot == "month" else 1.0)
    # Earlier releases counted finer data as daily.
    return with_steps(model, [0.0 if days == 1 else days, days])
