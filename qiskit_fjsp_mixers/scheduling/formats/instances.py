"""Reading and writing shops, in whichever format."""

from __future__ import annotations

from ..instance import Instance
from .atomic import FilePath
from .numbers import Numbers
from .source import Source
from .text import read_text, split_words


def read_instance(
    path: FilePath,
    *,
    format: str | None = None,
    time_unit: float | str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """Read a shop from a file."""
    source = Source(path, encoding)
    instance = read_text(Numbers(source, time_unit, decimal), split_words(source), format)
    source.show_warnings()
    return instance
