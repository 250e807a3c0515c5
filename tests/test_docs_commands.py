"""The commands of the how-to pages. Those for applications and the gateway have their own tests."""

import re
import shutil
import subprocess

import pytest

from support import processes
from support.live import ROOT, assert_page_works

PAGES = [
    "writing-routers.md",
    "reading.md",
    "faults.md",
    "live.md",
    "import-one.md",
    "why.md",
    "space.md",
    "reports.md",
]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_how_to_page_gives_the_output_that_it_shows(tmp_path, page):
    with processes.mqtt_server() as url:
        assert_page_works(page, tmp_path, port=url.rpartition(":")[2])


@pytest.mark.slow
def test_sweep_page_gives_a_figure_and_a_table_that_latex_compiles(tmp_path):
    assert_page_works("sweeps.md", tmp_path)
    if not shutil.which("pdflatex"):
        pytest.skip("needs LaTeX")
    body = re.search("```latex\n(.*?)```", (ROOT / "docs/sweeps.md").read_text(), re.DOTALL)[1]
    opening = r"\documentclass[twocolumn]{article}\usepackage{graphicx}\begin{document}\noindent"
    (tmp_path / "paper.tex").write_text(f"{opening}\n{body}\\end{{document}}")
    for command in (["pdflatex", "-halt-on-error", "paper.tex"], ["pdftotext", "paper.pdf", "-"]):
        done = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)
    assert all(words in done.stdout for words in ("Delivery rate", "Overhead", "spray-and-wait"))
