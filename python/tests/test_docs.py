"""The docs' blocks run as written and print what the docs show, and the examples run."""

import runpy
import shutil
from itertools import pairwise
from pathlib import Path

import pytest
from support import ROOT

from tools.blocks import FENCE, LANGUAGES, BlockError, adjoin, pages, read_blocks, run_blocks

# Spark's page needs Java, and runs among its tests.
PROGRAMS = [
    pytest.param(page, language, id=f"{page.name}-{language}")
    for page in pages(ROOT)
    for language in LANGUAGES
    if read_blocks(page, language) and page.name != "spark.md"
]


@pytest.mark.parametrize(("page", "language"), PROGRAMS)
def test_a_pages_blocks_print_what_it_shows(page: Path, language: str, tmp_path: Path) -> None:
    shutil.copytree(ROOT / "fixtures", tmp_path / "fixtures")
    run_blocks(page, language, tmp_path)


@pytest.mark.parametrize("page", pages(ROOT), ids=lambda page: page.name)
def test_no_output_is_shown_in_a_block_that_is_not_compared(page: Path) -> None:
    for first, second in pairwise(FENCE.finditer(page.read_text(encoding="utf-8"))):
        if adjoin(first, second):
            assert second["language"] not in ("", "text", "json", "csv"), second["text"]


def run_page(folder: Path, language: str, code: str, output: str) -> None:
    page = folder / "page.md"
    page.write_text(f"```{language}\n{code}\n```\n\n```output\n{output}\n```\n")
    run_blocks(page, language, folder)


PRINTS_TWO_LINES = {"sh": "echo 'took 3 ms'; echo done >&2", "python": "print('took 3 ms\\ndone')"}


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("output", ["took 3 ms\ndone", "took ... ms\ndone", "...\ndone"])
def test_dots_stand_for_what_varies(language: str, output: str, tmp_path: Path) -> None:
    run_page(tmp_path, language, PRINTS_TWO_LINES[language], output)


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize(
    "output", ["took 4 ms\ndone", "took 3 ms", "done", "took ...", "took . ms\ndone", "...\nmore"]
)
def test_a_wrong_output_fails(language: str, output: str, tmp_path: Path) -> None:
    with pytest.raises(BlockError, match="the page shows"):
        run_page(tmp_path, language, PRINTS_TWO_LINES[language], output)


@pytest.mark.parametrize(
    ("language", "code"), [("sh", "false | cat\ntrue"), ("sh", "exit"), ("python", "assert False")]
)
def test_a_block_that_does_not_finish_fails(language: str, code: str, tmp_path: Path) -> None:
    with pytest.raises(BlockError, match="this failed"):
        run_page(tmp_path, language, code, "...")


def test_an_output_of_a_block_that_is_not_run_is_refused(tmp_path: Path) -> None:
    with pytest.raises(BlockError, match="no sh or python block"):
        run_page(tmp_path, "console", "make demo", "...")


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda it: it.name)
def test_an_example_runs(script: Path, capsys: pytest.CaptureFixture[str]) -> None:
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out
