"""What the functions take their input from."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol


class Frame(Protocol):
    """A Polars or pandas DataFrame."""

    @property
    def columns(self) -> Any:
        """Its headers."""


Source = str | Path | Mapping[str, Any]
"""A fleet folder; or its tables by name, as frames, with the content of fleet.toml under "settings"."""
Events = str | Path | Frame | Sequence[Mapping[str, Any]]
"""A file, a frame or a list of records."""


def as_source(folder: Source) -> Path | Mapping[str, Any]:
    """Return the source in the form that `load_fleet` takes."""
    return folder if isinstance(folder, Mapping) else Path(folder)


def as_path(path: str | Path | None) -> Path | None:
    return None if path is None else Path(path)
