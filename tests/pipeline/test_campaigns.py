import json

import pytest

import orchestrator
from orchestrator.paper import published
from orchestrator.pipeline import steps
from orchestrator.pipeline.campaigns import read_campaign
from orchestrator.pipeline.planning import Request
from orchestrator.pipeline.steps import Route
from tests.helpers.support import ROOT

CLEAN = '[[run]]\nM = "2..3"\nN = [4, 8]\nmethod = "auto"\nexport = ["pari"]\n'
SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "code page": ("# Gröbner\n" + CLEAN).encode("cp1252"),
    "lower case": CLEAN.lower().encode(),
    "upper case": CLEAN.upper().encode(),
    "dash and quotes": CLEAN.replace("..", "-").replace("4", '"4"').replace('["pari"]', "\u201cpari\u201d").encode(),
}
FAULTS = {
    CLEAN.replace("method", "methd"): "unknown key 'methd'; did you mean 'method'",
    CLEAN.replace("2..3", "3..2"): "reversed",
    CLEAN.replace("4,", "0,"): "N must be a whole number",
    CLEAN.replace("4,", "4.5,"): "N must be a whole number",
    CLEAN.replace("pari", "maple"): "export must be one of",
    CLEAN.replace('"2..3"', "2..3"): "line 2",
    CLEAN.replace("2..3", "1..999999999999"): "at most 20,000 sizes",
    CLEAN + "m = 3": "M is given twice",
    CLEAN + "[[run]]\nM = 1": "run 2: N is missing",
    "": "at least one",
}


@pytest.mark.parametrize("form", SAVED)
def test_campaign_files_as_people_save_them(tmp_path, form):
    (tmp_path / "c.toml").write_bytes(SAVED[form])
    assert read_campaign(tmp_path / "c.toml") == {Request(M, N): {"pari"} for M in (2, 3) for N in (4, 8)}


@pytest.mark.parametrize(("text", "message"), FAULTS.items(), ids=range(len(FAULTS)))
def test_faults_are_named_before_any_work(cli, tmp_path, store, text, message):
    (tmp_path / "c.toml").write_text(text)
    status, _, messages = cli("farm", tmp_path / "c.toml")
    assert (status, store.exists()) == (2, False)
    assert message in messages


def test_a_failing_size_stops_no_other(cli, tmp_path, faulty_singular):
    (tmp_path / "c.toml").write_text(CLEAN.replace('method = "auto"', 'channel = "open"') + "[[run]]\nM = 99\nN = 99")
    singular = faulty_singular("8));", "nonsense));", only_if="M = 3")
    status, output, _ = cli("farm", tmp_path / "c.toml", "--singular", singular, "--format", "json")
    outcomes = json.loads(output)["outcomes"]
    assert status == 1
    assert [(o["M"], o["N"]) for o in outcomes if o["error"]] == [(3, 8), (99, 99)]
    assert [bool(orchestrator.verify(path)) for o in outcomes for path in o["exports"]] == [True] * 3
    assert [entry.state for entry in orchestrator.status()] == ["done", "done", "done", "failed"]


def test_the_ancillary_campaign_has_one_step_for_each_width():
    plan = orchestrator.plan_campaign(ROOT / "scripts/campaigns/ancillary.toml")
    assert (len(plan.routes), len(plan.steps)) == (44, 9)


@pytest.mark.parametrize(
    ("size", "route"),
    [
        ((6, 6), "groebner closed"),
        ((3, 16), "groebner open"),
        ((3, 128), "recurrence open"),
        ((64, 6), "recurrence closed"),
        ((5, 1024), "recurrence open"),
        ((1024, 7), "recurrence closed"),
        ((12, 12), "lattice closed"),
    ],
)
def test_auto_chooses(store, size, route):
    plan = orchestrator.plan(*size)
    assert [step.route for step in plan.steps] == [Route(*route.split())]
    assert min(plan.seconds, plan.memory, plan.disk) > 0
    assert not store.exists()


def test_auto_keeps_groebner_for_the_papers_tables():
    plans = [orchestrator.plan(*size) for size in published.polynomials()] + [orchestrator.plan(5, 3, channel="open")]
    assert {step.route.method for plan in plans for step in plan.steps} == {"groebner"}
    assert plans[-1].nominal_cpu_seconds > 3


def test_an_explicit_route_is_never_answered_by_another():
    stored = orchestrator.partition_function(2, 2, recipe="paper", channel="open")
    assert orchestrator.partition_function(2, 2).checks == stored.checks
    for keywords in ({"recipe": "tuned"}, {"channel": "closed"}, {"method": "lattice"}):
        assert orchestrator.plan(2, 2, **keywords).steps


def test_the_record_says_when_the_lattice_stands_in(monkeypatch):
    monkeypatch.setattr(steps, "ALWAYS_AFFORDABLE_SECONDS", 0.0)
    Z = orchestrator.partition_function(2, 3, method="lattice", channel="closed")
    assert "standing in for Singular" in Z.checks[-1]
    assert Z.versions["singular"] is None


SCAN = """[[run]]
M = "1..2"
N = 2
Delta = [-0.25, "3/2", 1]
magnons = "1..2"
method = "lattice"
export = "text"

[[run]]
M = 1
N = 2
boundary = [-1, "1/3"]
method = "lattice"
export = "json"
"""


def test_a_campaign_scans_parameters_and_keeps_the_models_apart(cli, tmp_path):
    (tmp_path / "c.toml").write_text(SCAN)
    status, output, _ = cli("farm", tmp_path / "c.toml", "--format", "json")
    outcomes = json.loads(output)["outcomes"]
    assert status == 0
    assert [(o.get("delta"), o["magnons"], o["M"]) for o in outcomes[:3]] == [
        ("-1/4", 1, 1),
        ("-1/4", 1, 2),
        ("-1/4", 2, 2),
    ]
    assert outcomes[0]["exports"][0].endswith("Z_M1_N2_deltam1o4_magnons1.txt")
    paths = {path for outcome in outcomes for path in outcome["exports"]}
    assert len(paths) == len(outcomes) == len(orchestrator.status()) == 10
    assert all(orchestrator.verify(path) for path in paths)
    assert orchestrator.plan(1, 2).steps, "no other model answers for the paper's"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('magnons = "1..2"', "magnons = 3", "K = 3 is more than M = 2"),
        ('magnons = "1..2"', "magnons = []", "empty"),
        ("-0.25", '"pi"', "delta must be an exact rational"),
        ("-0.25", "nan", "delta must be an exact rational"),
        ("-0.25", "true", "delta must be an exact rational"),
        ('[-1, "1/3"]', '"1 2"', "a pair of rational numbers"),
    ],
)
def test_faults_in_a_scan_are_named(cli, tmp_path, old, new, message):
    (tmp_path / "c.toml").write_text(SCAN.replace(old, new))
    assert message in cli("farm", tmp_path / "c.toml")[2]


def test_a_decimal_in_a_campaign_keeps_all_its_digits(tmp_path):
    (tmp_path / "c.toml").write_text("[[run]]\nM = 1\nN = 1\ndelta = 0.1000000000000000000001")
    ((request, _),) = read_campaign(tmp_path / "c.toml").items()
    assert request.model.parameters == {"delta": "1000000000000000000001/10000000000000000000000"}


def test_a_campaign_that_repeats_its_sizes_without_end_is_refused():
    run = {"M": "1..100", "N": "1..99"}
    assert len(read_campaign({"run": [run] * 2})) == 9900
    with pytest.raises(orchestrator.InputError, match="that they repeat"):
        read_campaign({"run": [run] * 20_000})
