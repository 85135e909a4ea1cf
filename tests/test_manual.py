"""The commands that the manual shows, with what it says that they print."""

import doctest
import re
import shlex

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", ["commands.md", "sums.md"])
def test_each_example_prints_what_it_shows(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "campaign.toml").write_text('[[run]]\nM = "1..2"\nN = 3\n')
    examples = re.findall(r"(?m)^\$ sixvertex (.*)\n((?:[^$`\n].*\n)*)", (ROOT / "docs" / page).read_text())
    assert len(examples) > 3
    for command, shown in examples:
        status, output, messages = cli(*shlex.split(command))
        assert status == 0, messages
        assert doctest.OutputChecker().check_output(shown, output, doctest.ELLIPSIS), f"{command}\n{output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_has_its_file_and_its_heading(page):
    for name, anchor in re.findall(r'(?:\]\(|src=")(?!http)([\w./-]*)#?([\w-]*)[)"]', page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", words).lower().replace(" ", "-") for words in headings]
