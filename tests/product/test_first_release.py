"""What commit 502ce39 wrote, in tests/saved/release, still opens whole."""

import json
import runpy
import shutil
import warnings

import pandas as pd
import pytest
from cases import HERE

import lifebayes as lb

FOLDER = HERE / "saved" / "release"
MADE = runpy.run_path(str(FOLDER / "make.py"))
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.filterwarnings("ignore:The posterior mean of")
@pytest.mark.parametrize("name", MADE["FITS"])
def test_a_saved_fit_keeps_its_prior_and_says_so(name, tmp_path):
    family, expected = MADE["FITS"][name][0], EXPECTED["fits"][name]
    code = {} if isinstance(family, str) else {"family": family}
    lb.load(FOLDER / f"{name}.nc", **code).save(tmp_path / "again.nc")
    for path in (FOLDER / f"{name}.nc", tmp_path / "again.nc"):
        fit = lb.load(path, **code)
        assert fit.model.sample.design == MADE["SAMPLES"][name].design
        assert {key: repr(prior) for key, prior in fit.model.prior.items()} == expected["prior"]
        assert {key: fit.estimate(key) for key in fit.model.parameters} == pytest.approx(expected["estimates"], 1e-5)
        assert "(the first release's default)" in repr(fit.model)


@pytest.mark.parametrize("name", MADE["STUDIES"])
def test_an_unfinished_checkpoint_resumes_to_the_same_table(name, tmp_path):
    folder = shutil.copytree(FOLDER / name, tmp_path / name)
    max(folder.glob("chunk-*")).unlink()
    min(folder.glob("chunk-*"), default=tmp_path / "none").unlink(missing_ok=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        resumed = lb.study(**MADE["STUDIES"][name], replicates=40, checkpoint=folder)
    expected = pd.DataFrame(EXPECTED["studies"][name]).select_dtypes("number")
    pd.testing.assert_frame_equal(resumed.table[list(expected)], expected, check_dtype=False, rtol=1e-6, atol=1e-6)
    under_a_default = "prior" not in MADE["STUDIES"][name]
    assert any("first release's default" in str(warning.message) for warning in caught) == under_a_default
    assert ("first release's default" in repr(resumed)) == under_a_default
