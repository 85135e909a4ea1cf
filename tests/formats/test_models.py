"""Exports say which model they hold, and `verify` reads that."""

import json

import pytest
import sympy

import orchestrator
from orchestrator import InputError, PartitionFunction, verify, verify_text
from orchestrator.models.catalogue import model_of
from orchestrator.text.inputs import EXPORT_ENDINGS
from tests.helpers.inline import inline_z

MODELS = [
    {"geometry": "torus"},
    {"geometry": "torus", "delta": "-5/7", "magnons": 1},
    {"delta": "3/2", "winding": "-1/3"},
    {"boundary": ["-1/3", "2"], "magnons": 4},
    {"delta": "0"},
    {"delta": "1/2"},
]


def polynomial(M, N, parameters):
    z = tuple(inline_z(M, N, "lattice", **parameters))
    return PartitionFunction(M, N, z, "lattice", "open", model=model_of(**parameters))


@pytest.mark.parametrize("parameters", MODELS, ids=str)
@pytest.mark.parametrize("format", EXPORT_ENDINGS)
def test_each_export_is_verified_as_its_own_model_and_as_no_other(cli, tmp_path, format, parameters):
    orchestrator.export(polynomial(3, 3, parameters), tmp_path / "Z", format)
    status, output, _ = cli("verify", tmp_path / "Z", "--format", "json")
    assert status == 0
    assert (parameters | {"M": 3, "N": 3}).items() <= json.loads(output).items()
    other = {"boundary": (1, 2)} if "boundary" in parameters else {"delta": 4}
    assert not verify(tmp_path / "Z", **other)


def test_a_sector_as_its_authors_write_it():
    Z, z = polynomial(4, 5, {"geometry": "torus", "magnons": 2}), sympy.Symbol("z")
    text = sympy.mathematica_code(sympy.expand(Z.to_sympy().subs("u", z - sympy.I / 2)))
    keywords = {"geometry": "torus", "magnons": 2}
    assert "/" in text
    assert "with z for u + 1/2*i" in str(verify_text(text, (4, 5), shift="i/2", **keywords))
    assert verify_text(text, (4, 5), shift="i/2", **keywords)
    assert not verify_text(text, (4, 5), **keywords)
    assert not verify_text(text + " + z^3/16", (4, 5), shift="i/2", **keywords)
    with pytest.raises(InputError, match="--size"):
        verify_text(text, shift="i/2", **keywords)


@pytest.mark.parametrize("label", ["Z(u, 1, 1; colour=3)", "Z(u, 1, 1; delta=1 2)", "Z(u, 1, 1; geometry=sphere)"])
def test_a_label_that_names_no_model_is_refused(label):
    with pytest.raises(InputError):
        verify_text(f"{label} = 2 (u + 2i)^2")
