"""Runs every `pycon` block of the book and the README, after saving the models of its page."""

import doctest
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
PAGES = [page for page in [ROOT / "README.md", *ROOT.glob("book/src/**/*.md")] if "```pycon" in page.read_text("utf-8")]


def test_the_chapter_is_among_the_pages() -> None:
    assert ROOT / "book/src/python.md" in PAGES


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_sessions_of_a_page_give_what_it_shows(page: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```(\S*)\n(.*?)^```$", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    for info, text in blocks:
        if ",file=" in info:
            Path(info.split(",file=")[1]).write_text(text, "utf-8")
    session = "\n".join(text for info, text in blocks if info == "pycon")
    examples = doctest.DocTestParser().get_doctest(session, {}, page.name, str(page), 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.attempted > 0 and outcome.failed == 0
