"""Brazil's Agência Nacional de Águas (HidroWeb): a row for each month, raw or checked."""

import pandas as pd

from .._options import Options
from .._text.flow_rows import keep_best
from .._text.sheet import Sheet
from ._format import Format, Hints

_CONSISTENCY = "nivel ?(de )?consistencia"  # 1 is raw, and 2 checked
_IS_DAILY_MEAN = "media ?diaria"  # 0 for a reading at some hour


class Ana(Format):
    """A checked month replaces the raw one whole, as the check may have struck out some days."""

    name = "ana"

    def recognizes_table(self, sheet: Sheet) -> bool:
        return bool(sheet.named(_CONSISTENCY))

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        sheet.names |= dict.fromkeys(sheet.named("estacao ?codigo"), "station")
        for name in (_CONSISTENCY, _IS_DAILY_MEAN):
            for column in sheet.named(name):
                ranks = pd.to_numeric(sheet.cells.pop(column), errors="coerce")
                stations = [sheet.cells[i] for i in sheet.named("station")]
                periods = sheet.days.astype("datetime64[M]") if sheet.unfolded else sheet.days
                keep_best(sheet, ranks, periods, *stations)
        flows = sheet.named("vazao") if sheet.unfolded else []
        return Hints(columns=tuple(flows), decimal=",")
