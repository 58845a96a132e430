"""Registers the package's entry points without installing it, so networkx finds its backend."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def write_entry_points(site: Path) -> None:
    """Writes the metadata that an install would. It takes effect once `site` is on `sys.path`."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    version = tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]
    folder = site / f"rwdisk-{version}.dist-info"
    folder.mkdir()
    (folder / "METADATA").write_text(f"Name: rwdisk\nVersion: {version}\n")
    with (folder / "entry_points.txt").open("w") as file:
        for group, points in project["entry-points"].items():
            print(f"[{group}]", *(" = ".join(it) for it in points.items()), sep="\n", file=file)
