"""The docs' Python blocks and the examples run as written."""

import runpy
from pathlib import Path

import pytest
from support import ROOT, run_examples

# Spark's page needs Java, and runs among its tests.
PAGES = [
    page
    for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
    if "```python\n" in page.read_text() and page.name != "spark.md"
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_blocks_run(page: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    run_examples(page)


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda it: it.name)
def test_an_example_runs(script: Path, capsys: pytest.CaptureFixture[str]) -> None:
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out
