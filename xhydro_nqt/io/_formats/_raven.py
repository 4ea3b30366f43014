"""The time series files (.rvt) of the Raven modelling framework."""

import re

from .._names import units_in
from .._options import NoFlowsError, Options
from .._text.cells import Rows
from .._text.dates import is_date
from .._text.sheet import Sheet
from ._format import Format, Hints
from ._series import moment, stamps_from

_OBSERVED = (":observationdata", ":irregularobservations")
_INFLOWS = (":basininflowhydrograph", ":basininflowhydrograph2")
_FORCINGS = (":data", ":multidata")
_FLOW_KINDS = ("HYDROGRAPH", "RESERVOIR_INFLOW", "RESERVOIR_NETINFLOW")
_BLANK = -1.2345


class Raven(Format):
    """Blocks such as ``:ObservationData HYDROGRAPH 1 m3/s``, up to their ``:End`` line."""

    name = "raven"

    def recognizes_text(self, lines: list[str]) -> bool:
        commands = (_tokens(line)[0].lower() for line in lines[:2000] if line.lstrip()[:1] == ":")
        return any(command in _OBSERVED + _INFLOWS + _FORCINGS for command in commands)

    def tables(self, lines: list[str], options: Options) -> list[Rows]:
        rows = [_tokens(line) for line in lines]
        commands = [i for i, row in enumerate(rows) if row and row[0].startswith(":")]
        tables = [
            _block(rows[start:stop], start + 1)
            for start, stop in zip(commands, [*commands[1:], len(rows)], strict=False)
            if rows[start][0].lower() in _OBSERVED + _INFLOWS
        ]
        if not tables:
            raise NoFlowsError("it has no block of flows, such as :ObservationData HYDROGRAPH")
        return tables

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        command, *arguments = (" ".join(sheet.preamble[:1]) or ":").split()
        kind = arguments.pop(0).upper() if command.lower() in _OBSERVED and arguments else None
        if kind not in (None, *_FLOW_KINDS):
            raise NoFlowsError(f"it holds {kind}, not flows")
        return Hints(
            columns=(1,),
            station=arguments[0] if arguments else None,  # the number of the subbasin
            units=units_in(" ".join(arguments[1:][-1:])) or "m3 s-1",
            decimal=".",
            missing=(_BLANK,),
        )


def _tokens(line: str) -> list[str]:
    return line.partition("#")[0].replace(",", " ").split()


def _block(rows: list[list[str]], first_line: int) -> Rows:
    """Give each value its date. A regular block starts with a date, time, step and count."""
    title, body = [" ".join(rows[0])], list(filter(None, rows[1:]))
    if rows[0][0].lower() == ":irregularobservations":
        dated = [[" ".join(row[:-1]), *row[-1:]] for row in rows[1:]]
        return Rows([title, *dated], first_line, "\t")
    opening = " ".join(body[0]) if body else ""
    found = re.fullmatch(r"(\S+ \S+) (\d*\.?\d+\.?|\d+:\d\d:\d\d(?:\.\d+)?) (\d+)", opening)
    if found is None or not is_date(found[1]):
        raise ValueError(f"the block in line {first_line} lacks its date, time, step and count")
    values = [value for row in body[1:] for value in row]
    if len(values) != int(found[3]):
        raise ValueError(
            f"the block in line {first_line} announces {found[3]} values, and has {len(values)}"
        )
    stamps = stamps_from(moment(found[1], None), _step_seconds(found[2]), len(values))
    return Rows([title, [], *map(list, zip(stamps, values, strict=True))], first_line, "\t")


def _step_seconds(step: str) -> int:
    if ":" in step:
        hours, minutes, seconds = map(float, step.split(":"))
        return round(3600 * hours + 60 * minutes + seconds)
    return 60 * round(1440 * float(step))  # days, rounded as in 0.04167
