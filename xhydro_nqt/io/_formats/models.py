"""The files of the rainfall-runoff models HYPE, Raven and SWAT."""

import re

import numpy as np

from .._names import units_in
from .._options import NoFlowsError, Options
from .._text.dates import is_date
from .._text.lines import Lines
from .._text.metadata import read_numbers
from .._text.numbers import has_values
from .._text.rows import Rows
from .._text.sheet import Sheet
from .format import Format, Hints
from .series import moment, stamps_from

_RECORDED, _COMPUTED = (rf"{name}( m3 s( 1)?)?" for name in ("rout", "cout"))


class Hype(Format):
    """The recorded outflow `rout` stands beside the computed `cout`."""

    name = "hype"

    def recognizes_table(self, sheet: Sheet) -> bool:
        return bool(sheet.named(_RECORDED) and sheet.named(_COMPUTED))

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        # An ungauged subbasin has -9999 throughout; its computed flow is read only by name.
        recorded = [i for i in sheet.named(_RECORDED) if has_values(sheet.cells[i])]
        return Hints(columns=tuple(recorded[:1]), units="m3 s-1" if recorded else None)


_OBSERVED = (":observationdata", ":irregularobservations")
_INFLOWS = (":basininflowhydrograph", ":basininflowhydrograph2")
_FORCINGS = (":data", ":multidata")
_FLOW_KINDS = ("HYDROGRAPH", "RESERVOIR_INFLOW", "RESERVOIR_NETINFLOW")
_BLANK = -1.2345


class Raven(Format):
    """Blocks such as ``:ObservationData HYDROGRAPH 1 m3/s``, up to their ``:End`` line."""

    name = "raven"

    def recognizes_text(self, lines: Lines) -> bool:
        commands = (
            _tokens(lines[i])[0].lower() for i in lines.part(0, 2000).starting_with(r"[ \t]*:")
        )
        return any(command in _OBSERVED + _INFLOWS + _FORCINGS for command in commands)

    def tables(self, lines: Lines, options: Options) -> list[Rows]:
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


class RavenOutput(Format):
    """Raven's Hydrographs.csv, in which each mean is stamped at the end of its period."""

    name = "raven_output"

    def recognizes_table(self, sheet: Sheet) -> bool:
        return [name.lower() for name in sheet.names.values()][:3] == ["time", "date", "hour"]

    def hints(self, sheet: Sheet, options: Options) -> Hints:
        days_run = read_numbers(sheet.cells.pop(0))
        stamps = sheet.days.astype("datetime64[s]") + sheet.seconds
        starts = stamps - (np.diff(stamps).min() if len(stamps) > 1 else 0)
        sheet.days = starts.astype("datetime64[D]")
        sheet.seconds = (starts - sheet.days).astype(np.int32)
        sheet.keep(days_run != 0)  # which is the state that the run started from
        return Hints(missing=(_BLANK,))


class Swat(Format):
    """SWAT's output.rch, which is known only in order to say why it is not read."""

    name = "swat"

    def recognizes_text(self, lines: Lines) -> bool:
        return bool(lines.part(0, 20).starting_with(r"\s*RCH +GIS +(MON|MO +DA)\b"))

    def tables(self, lines: Lines, options: Options) -> list[Rows]:
        raise ValueError(
            "it is SWAT's output.rch, whose dates depend on the run's file.cio; "
            "save its flows with their dates as CSV"
        )


def _tokens(line: str) -> list[str]:
    return line.partition("#")[0].replace(",", " ").split()


def _block(rows: list[list[str]], first_line: int) -> Rows:
    """Give each value its date. A regular block starts with a date, time, step and count."""
    title, body = [" ".join(rows[0])], list(filter(None, rows[1:]))
    if rows[0][0].lower() == ":irregularobservations":
        dated = [[" ".join(row[:-1]), *row[-1:]] for row in rows[1:]]
        return Rows.of([title, *dated], first_line, "\t")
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
    return Rows.of([title, [], *map(list, zip(stamps, values, strict=True))], first_line, "\t")


def _step_seconds(step: str) -> int:
    if ":" in step:
        hours, minutes, seconds = map(float, step.split(":"))
        return round(3600 * hours + 60 * minutes + seconds)
    return 60 * round(1440 * float(step))  # days, rounded as in 0.04167
