"""Each command obeys each limit that it accepts."""

import pytest

from orchestrator.cli.commands.sum import FOLDER
from orchestrator.cli.main import COMMANDS, build_parser

LINES = [
    "compute 2 3",
    "compute 2 2 --delta free",
    "compute 2 2 --geometry torus --weights a b c",
    "evaluate 2 3 --at 1/2",
    "evaluate 2 2 --at sqrt(2) --digits 10",
    "evaluate 4 2 --geometry ring --state wall --fsim pi/6 1 --digits 10",
    "verify Z.m",
    "farm campaign.toml",
    "slurm campaign.toml --cores 1 --memory 1G --host 127.0.0.1 --dry-run",
    "status",
    "zeros 2 4",
    "curves --open 2",
    "curves --open 5 --points",
    "ideal --closed 3",
    "ideal --closed 3 --at 1 --sum s0",
    "roots --closed 3 --at 1",
    "formula --open 2",
    "formula --torus 3",
    "sum sum.toml",
    "sum sum.toml --at 1/2 --solutions",
    "sum sum.toml --zeros 3",
    "reproduce tables",
    "reproduce figures --quick",
    "reproduce torus",
    "doctor",
]


def accepting(option):
    parser = build_parser()
    return [line for line in LINES if hasattr(parser.parse_args(line.split()), option)]


@pytest.fixture(autouse=True)
def files(tmp_path_factory, monkeypatch):
    monkeypatch.chdir(folder := tmp_path_factory.getbasetemp())  # one folder, so that the workers last
    (folder / "campaign.toml").write_text("[[run]]\nM = 2\nN = 3\n")
    (folder / "sum.toml").write_text((FOLDER / "twisted.toml").read_text())


def test_the_table_has_every_command():
    assert {line.split()[0] for line in LINES} == set(COMMANDS)


@pytest.mark.parametrize("line", [line for line in accepting("timeout") if "--dry-run" not in line])
def test_timeout(cli, line):
    status, output, messages = cli(*line.split(), "--timeout", "1e-6")
    assert status == 1
    assert "1e-06 s" in output + messages


@pytest.mark.parametrize("line", accepting("max_time"))
def test_max_time(cli, line):
    status, output, messages = cli(*line.split(), "--max-time", "1e-6")
    assert status == (1 if "campaign.toml" in line else 2), "a campaign goes on with its other sizes"
    assert "past the limit of 1e-06 s (--max-time)" in output + messages
