"""The Python package, with its native half from the same build as the binary."""

from __future__ import annotations

import shutil
import sys

from .common import ROOT, Bench, Skip


def install(bench: Bench) -> None:
    """Makes `import rwdisk` find that package."""
    native = bench.binary.with_name("lib_native.so")
    site = bench.work / "site"
    if not native.exists():
        raise Skip(f"{native} is missing; build with --workspace")
    if not site.exists():
        shutil.copytree(ROOT / "python" / "rwdisk", site / "rwdisk")
        shutil.copy(native, site / "rwdisk" / "_native.abi3.so")
        sys.path.insert(0, str(site))
