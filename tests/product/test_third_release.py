"""The files of format 3 in tests/saved/0.3.0 still open, and give the same numbers."""

import json
import runpy
import shutil

import pytest
from cases import HERE

import lifebayes as lb

FOLDER = HERE / "saved" / "0.3.0"
MADE = runpy.run_path(str(FOLDER / "make.py"))
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
pytestmark = pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning")


@pytest.mark.parametrize("name", EXPECTED["fits"])
def test_a_fit_keeps_its_estimates(name):
    assert MADE["medians"](lb.load(FOLDER / f"{name}.nc")) == pytest.approx(EXPECTED["fits"][name], rel=1e-4)


def test_a_checkpoint_of_intervals_is_read_and_not_run_again(tmp_path):
    folder = shutil.copytree(FOLDER / "study", tmp_path / "study")
    written = {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    table = lb.study(**MADE["STUDY"], checkpoint=folder).table
    assert dict(zip(table["interval"], table["width"], strict=True)) == pytest.approx(EXPECTED["widths"])
    assert {path: path.stat().st_mtime_ns for path in folder.iterdir()} == written
