"""Certified nearest-node queries on graphs far larger than memory.

>>> store = rwdisk.build("edges.tsv.gz", "graph.rwd", memory="256M")
>>> answer = store.query({"ann": 3, "bob": 1}, k=10, measure="ppr")
>>> answer.nodes, answer.scores, answer.certified, answer.audit.page_faults
"""

from . import _native, results
from ._build import build, create, generate, open
from ._native import Drawing, NodeList, NodeSet, WeightedNodes
from .answers import Answer, Answers, Audit, Scores
from .errors import (
    DamagedStoreError,
    Error,
    FileError,
    InputError,
    LimitError,
    MissingFileError,
    NewerVersionError,
    NotAStoreError,
    OptionError,
    OutputExistsError,
    StoreError,
    UnknownNodeError,
)
from .records import Comparison, Record, Records, Reproduction
from .store import Store

__version__ = _native.VERSION

__all__ = [
    "Answer",
    "Answers",
    "Audit",
    "Comparison",
    "DamagedStoreError",
    "Drawing",
    "Error",
    "FileError",
    "InputError",
    "LimitError",
    "MissingFileError",
    "NewerVersionError",
    "NodeList",
    "NodeSet",
    "NotAStoreError",
    "OptionError",
    "OutputExistsError",
    "Record",
    "Records",
    "Reproduction",
    "Scores",
    "Store",
    "StoreError",
    "UnknownNodeError",
    "WeightedNodes",
    "build",
    "create",
    "generate",
    "open",
    "results",
]
