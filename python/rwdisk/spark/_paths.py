"""Paths as Spark and rwdisk each read them.

rwdisk reads only this machine's file system. Spark reads a bare path as one on Hadoop's default
file system, which may be another, so a path is always handed to it with its scheme.
"""

from __future__ import annotations

import os
import re
from contextlib import closing
from functools import partial
from typing import Any
from urllib.parse import unquote

from pyspark.sql import SparkSession

from ..errors import OptionError, OutputExistsError
from ..options import Path

SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:(?=/)")
BOOKKEEPING = re.compile(r"\..*\.crc|_SUCCESS|_temporary|_(started|committed)_.*")
PART_FILE = re.compile(r"part-\d+-.*\.csv")
LAST_ROW = re.compile(rb'"\t"\d+"\r?\n\Z')
"""How a part file ends. A folder of edges that Spark wrote has files of the same names."""


def local(path: Path) -> str | None:
    """The absolute path on this machine, or `None` for an address such as `s3a://bucket/key`."""
    text = os.fspath(path)
    if named := re.fullmatch(r"(?is)file:(?://(?:localhost)?)?(/(?!/).*)", text):
        # `Path.as_uri` escapes a space or a percent sign, and Hadoop's own spelling does not.
        return named[1] if os.path.lexists(named[1]) else unquote(named[1])
    return None if SCHEME.match(text) else os.path.abspath(text)


def store_file(path: Path) -> str:
    """Where the driver and the executors open a store."""
    if (found := local(path)) is None:
        raise OptionError(
            f"a store is read as a local file, and {os.fspath(path)!r} is not one; "
            "copy it to each machine or mount it there, and give that path"
        )
    return found


def partition_folder(spark: SparkSession, path: Path, force: bool) -> str:
    """The address for Spark to write a partition to. Spark deletes whatever is there, so this
    refuses all but an earlier partition, which it knows by its files.
    """
    found = local(path)
    address = os.fspath(path) if found is None else f"file://{os.path.realpath(found)}"
    context: Any = spark.sparkContext
    place = context._jvm.org.apache.hadoop.fs.Path(address)
    files = place.getFileSystem(context._jsc.hadoopConfiguration())
    if not files.exists(place):
        return address
    if not force:
        raise OutputExistsError(
            f"{os.fspath(path)} already exists; pass `force=True` to replace it"
        )
    is_ours = partial(is_partition_file, files)
    is_folder = files.getFileStatus(place).isDirectory()
    if not is_folder or not all(map(is_ours, files.listStatus(place))):
        raise OptionError(f"{os.fspath(path)} is not a partition; choose another output")
    return address


def is_partition_file(files: Any, entry: Any) -> bool:
    """Whether `write_partition`, finished or not, could have left this entry in its folder."""
    name = entry.getPath().getName()
    size = entry.getLen()
    if not (entry.isFile() and PART_FILE.fullmatch(name)):
        return BOOKKEEPING.fullmatch(name) is not None
    if size == 0:
        return True
    with closing(files.open(entry.getPath())) as stream:
        stream.seek(max(0, size - 32))
        return LAST_ROW.search(bytes(stream.readAllBytes())) is not None
