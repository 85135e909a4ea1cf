"""The commands that the manual shows, with what it says that they print."""

import doctest
import re
import shlex
import subprocess

import pytest

from orchestrator.singular.process import locate
from tests.helpers.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def fits(shown, text):
    return doctest.OutputChecker().check_output(shown, text, doctest.ELLIPSIS)


def run_examples(cli, page):
    examples = re.findall(r"(?m)^\$ sixvertex (.*)\n((?:[^$`\n].*\n)*)", page)
    for command, shown in examples:
        status, output, messages = cli(*shlex.split(command))
        assert status == 0, messages
        assert fits(shown, output), f"{command}\n{output}"
    return len(examples)


def files_named(name):
    folders = ("orchestrator", "singular_templates", "scripts", "tests")
    return [path for folder in folders for path in (ROOT / folder).rglob("*") if str(path).endswith(f"/{name}")]


@pytest.mark.parametrize("page", ["commands.md", "sums.md"])
def test_each_example_prints_what_it_shows(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "campaign.toml").write_text('[[run]]\nM = "1..2"\nN = 3\n')
    assert run_examples(cli, (ROOT / "docs" / page).read_text()) > 3


def test_the_walk_through_the_pipeline(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = ROOT / "docs/architecture.md"
    page = path.read_text()
    assert run_examples(cli, page) == 1

    blocks = dict(re.findall(r"(?s)```(\w+)\n(.*?)```", page))
    (script,) = (tmp_path / "walk").iterdir()
    assert fits(f"...{blocks['singular']}...", script.read_text())
    answer = subprocess.check_output([locate(), "-q", script], text=True)
    assert fits(blocks["text"], answer)
    values = re.findall(r"@ value [0-9]+ 4 (.*)", answer)
    assert f"({', '.join(values)})" in blocks["python"]
    assert doctest.testfile(str(path), module_relative=False) == (0, 7)

    stages = re.findall(r"(?m)^\| [0-9]\. .* \| `(.*)` \| `(.*)` \|$", page)
    assert len(stages) == 8
    for name, start in stages:
        (file,) = files_named(name)
        assert re.search(rf"(def|class|proc) {start}\b", file.read_text())


def test_each_source_file_that_the_manual_names_exists():
    pages = [page for page in PAGES if page.name != "adding-a-model.md"]  # which names the files that its reader makes
    names = {name for page in pages for name in re.findall(r"`([\w./]+\.(?:py|j2))`", page.read_text())}
    assert len(names) > 30
    assert [name for name in sorted(names) if not files_named(name)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_has_its_file_and_its_heading(page):
    for name, anchor in re.findall(r'(?:\]\(|src=")(?!http)([\w./-]*)#?([\w-]*)[)"]', page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", words).lower().replace(" ", "-") for words in headings]
