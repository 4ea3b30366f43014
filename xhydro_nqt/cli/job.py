"""What every command has: gauge files to read, a place to compute, and maybe an output."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import xarray as xr

from .. import datasets
from ..io import open_gauges
from ..io._sources.secrets import shown as shown_url
from .engine import Engine, engine
from .kinds import Kind, kind_of
from .publishing import Destination
from .stamps import Stamps
from .terminal import Progress, progress


class Work(NamedTuple):
    """A run that is under way. Drafts are entered on `writing`, and published at its end."""

    shown: Progress
    engine: Engine
    writing: ExitStack


@dataclass(frozen=True)
class Job:
    """The options that all commands share. Ask for a destination before any work."""

    inputs: Sequence[str]
    output: str | None
    overwrite: bool
    reading: dict[str, Any]
    cluster: dict[str, Any]
    also_read: Sequence[str] = ()  # such as a saved model
    watched: list[Stamps] = field(default_factory=list)  # of the inputs that are read lazily

    @property
    def storage_options(self) -> dict[str, Any] | None:
        """The options for the drivers of URLs."""
        return self.reading.get("storage_options")

    @property
    def wrote(self) -> str:
        """The start of the summary's last line."""
        return f"wrote {shown_url(self.output or '')}"

    def written(self, *others: str | None) -> str:
        """The lines that name the output and any other files that were written."""
        return "\n".join(f"wrote {shown_url(name)}" for name in (self.output, *others) if name)

    def flows(self) -> xr.DataArray:
        """The records of the gauge files, or the bundled ones if there are none."""
        q = open_gauges(self.inputs, **self.reading) if self.inputs else datasets.delaware()
        if q.chunks:
            self.watch(self.inputs)
        return q

    def watch(self, inputs: Sequence[str]) -> None:
        """Let the run fail if these files change before its end."""
        self.watched.append(Stamps(inputs, self.storage_options))

    def destination(self, output: str, kind: Kind | None = None) -> Destination:
        """The place for an output, by default of the kind that its name asks for."""
        inputs, kind = [*self.inputs, *self.also_read], kind or kind_of(output)
        return Destination(output, kind, inputs, self.overwrite, self.storage_options)

    @contextmanager
    def working(self) -> Iterator[Work]:
        """Show progress, and start or join the cluster if one is asked for."""
        # The engine stops first, so that no worker still writes to a draft that is being removed.
        with (
            progress("starting") as shown,
            ExitStack() as writing,
            engine(shown, **self.cluster) as used,
        ):
            yield Work(shown, used, writing)
            shown.enter("finishing")
            for stamps in self.watched:
                stamps.require_unchanged()
