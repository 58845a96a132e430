"""Exceptions. Each is an `Error`, and also the built-in exception that fits it."""

from collections.abc import Sequence
from pathlib import Path


class Error(Exception):
    """Any failure that rwdisk reports."""

    options: Sequence[str] = ()
    """The options that are at fault or would mend the fault, such as `max_size`."""

    def __str__(self) -> str:
        # KeyError would quote the message.
        return Exception.__str__(self)


class OptionError(Error, ValueError):
    """An option is out of range, or a combination of options makes no sense."""


class InputError(Error, ValueError):
    """The edges, or another input, are broken or ambiguous."""

    file: str | None = None
    line: int | None = None


class UnknownNodeError(Error, KeyError):
    """The store has no node of this name."""

    name: str
    suggestions: list[str]
    """Names in the store that are spelled nearly the same, nearest first."""


class LimitError(Error):
    """The work does not fit the memory budget or a stated limit."""

    needed_memory: int | None = None
    """The bytes of `memory` with which it would fit, where that is known."""


class FileError(Error, OSError):
    """The operating system refused a read, a write or the like."""

    path: Path | None = None


class MissingFileError(FileError, FileNotFoundError):
    """A file or folder does not exist."""


class OutputExistsError(FileError, FileExistsError):
    """The output exists, and `force=True` was not given."""


class StoreError(Error):
    """A file cannot be read as a store."""

    path: Path


class NotAStoreError(StoreError):
    """The file is something else."""


class NewerVersionError(StoreError):
    """A later release wrote the store."""

    version: int
    """Its format version."""


class DamagedStoreError(StoreError):
    """The store's bytes are not the ones that were written."""
