"""The family of docs/adding-a-model.md, added to a copy of the package as that page says, and clashes of names."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest

from orchestrator.models.families import FAMILIES, cylinder
from orchestrator.models.interface.options import DELTA, ChannelName, Family, require_distinct
from tests.helpers.support import ROOT

PAGE = ROOT / "docs/adding-a-model.md"
USE = """
import doctest, sys
import pytest, sixvertex

result = doctest.testfile(sys.argv[1], module_relative=False)
assert result.attempted and not result.failed
assert sixvertex.evaluate(4, 4, at=2, geometry="dwbc").value == sixvertex.partition_function(4, 4, geometry="dwbc")(2)
assert sum(zero.multiplicity for zero in sixvertex.zeros(4, 4, geometry="dwbc")) == 12
assert "lattice, rows channel" in str(sixvertex.plan(3, 3000, geometry="dwbc"))
for method, reason in (("recurrence", "order of its recurrence"), ("groebner", "no Bethe equations")):
    with pytest.raises(sixvertex.InputError, match=reason):
        sixvertex.partition_function(6, 6, geometry="dwbc", method=method)
for function, reason in ((sixvertex.formula, "order of its recurrence"), (sixvertex.curves, "no condensation curves")):
    with pytest.raises(sixvertex.InputError, match=reason):
        function("rows", 3)
"""


def add_the_family(folder):
    """Only the models are copied. The other packages are linked, and so keep their compiled kernels."""
    package = folder / "orchestrator"
    shutil.copytree(ROOT / "orchestrator/models", package / "models")
    for path in (ROOT / "orchestrator").iterdir():
        if path.name != "models":
            (package / path.name).symlink_to(path)
    families = package / "models/families"
    (families / "domain_wall").mkdir()
    for name, code in re.findall(r"```python\n# (\S+)\n(.*?)```", PAGE.read_text(), re.DOTALL):
        with (families / name).open("a") as file:
            file.write(code)
    table = (families / "__init__.py").read_text().replace("families import ", "families import domain_wall, ")
    (families / "__init__.py").write_text(table.replace("FAMILIES = (", "FAMILIES = (domain_wall.FAMILY, "))


def test_the_page_adds_a_model_that_works_and_refuses_what_it_lacks(tmp_path):
    add_the_family(tmp_path)
    page = tmp_path / "page.txt"
    page.write_text(PAGE.read_text().replace("```", ""))
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "SIXVERTEX_RESULTS": str(tmp_path / "store")}
    done = subprocess.run(
        [sys.executable, "-c", USE, page], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


NEW = Family("new.model:New", "new", (ChannelName("rows", "M", None),), (DELTA,))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"channels": (cylinder.OPEN,)}, "the name 'open'"),
        ({"channels": (ChannelName("twist", "M", "a flag"),)}, "the name 'twist'"),
        ({"channels": (ChannelName("auto", "M", None),)}, "the name 'auto'"),
        ({"options": (replace(DELTA, default=lambda _: 0),)}, "the name 'delta'"),
        ({"geometry": "torus"}, "tells it from .*Torus"),
    ],
)
def test_a_family_cannot_take_the_names_of_another(changes, message):
    require_distinct((*FAMILIES, NEW), reserved=["auto"])
    with pytest.raises(ValueError, match=message):
        require_distinct((*FAMILIES, replace(NEW, **changes)), reserved=["auto"])
