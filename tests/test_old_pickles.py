"""Release 1.2.0 pickled one result of each kind and model, beside the text that it printed as."""

import gzip
import pickle

import pytest

from tests.helpers.support import ROOT

OLD = pickle.loads(gzip.decompress((ROOT / "tests/fixtures/pickle-1.2.0.gz").read_bytes()))


@pytest.mark.parametrize("name", OLD)
def test_a_pickle_of_release_1_2_0_loads_and_prints_as_it_did(name):
    pickled, text = OLD[name]
    result = pickle.loads(pickled)
    if name.startswith("plan"):  # its times are estimated anew
        assert str(result).partition(":")[0] == text.partition(":")[0]
    elif name == "twisted formula":  # sympy multiplies its closed form's halves out as it unpickles them
        assert str(result).partition("sum(")[2] == text.partition("sum(")[2] != ""
    else:
        assert str(result) == text
    assert not hasattr(result, "as_json") or result.as_json()
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
