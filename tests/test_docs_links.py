"""Every relative link in the docs leads to a file, and every anchor to a heading of that file."""

import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [
    *(ROOT / name for name in ("README.md", "CONTRIBUTING.md", "CHANGELOG.md")),
    *sorted((ROOT / "docs").rglob("*.md")),
]

CODE_BLOCK = re.compile(r"^ *```.*?^ *```", re.MULTILINE | re.DOTALL)
CODE_SPAN = re.compile(r"`[^`]*`")
HEADING = re.compile(r"^#{1,6} +(.*?) *$", re.MULTILINE)
INLINE_TARGET = re.compile(r"\]\(([^)\s]+)[^)]*\)")
REFERENCE_TARGET = re.compile(r"^\[[^\]]+\]: +(\S+)", re.MULTILINE)


def prose(page):
    return CODE_BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """The anchors that GitHub gives to a page's headings. It numbers those that are repeated."""
    found, seen = set(), Counter()
    for heading in HEADING.findall(prose(page)):
        words = INLINE_TARGET.sub("", heading).lower()
        anchor = re.sub(r"[^\w\- ]", "", words).replace(" ", "-")
        found.add(f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor)
        seen[anchor] += 1
    return found


def broken_links(page):
    text = CODE_SPAN.sub("", prose(page))
    broken = []
    for link in INLINE_TARGET.findall(text) + REFERENCE_TARGET.findall(text):
        parts = urlsplit(link)
        if parts.scheme or parts.netloc:
            continue
        target = page.parent / unquote(parts.path) if parts.path else page
        names_heading = parts.fragment and target.suffix == ".md"
        if not target.exists():
            broken.append(f"{link}: no such file")
        elif names_heading and unquote(parts.fragment) not in anchors(target):
            broken.append(f"{link}: no such heading")
    return broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    assert broken_links(page) == []


def test_only_broken_links_are_reported(tmp_path):
    (tmp_path / "other.md").write_text(
        "# `a.csv`, and more\n## Twice\n## Twice\n```\n# Code\n```\n"
    )
    page = tmp_path / "page.md"
    page.write_text(
        "# Top\n"
        "[a](#top) [`b`](other.md#acsv-and-more) [c](other.md#twice-1) [d](https://example.org)\n"
        "`[e](in-code.md)` [on two\nlines](other.md#code) ![f](gone.png) [g](#bottom)\n"
        "\n[h]: gone.md\n"
    )
    assert broken_links(page) == [
        "other.md#code: no such heading",
        "gone.png: no such file",
        "#bottom: no such heading",
        "gone.md: no such file",
    ]
