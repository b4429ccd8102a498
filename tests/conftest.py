import gc
import os
import sys

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
os.environ["COLUMNS"] = "110"  # printouts wrap at this width, whatever the terminal or the number of workers
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")

# These save time, here and in every process that a test starts.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")  # idle threads spin, and the workers already fill the cores
# No node of a graph records the stack, and C that runs for a moment is not optimised.
os.environ.setdefault("PYTENSOR_FLAGS", "traceback__limit=0,cmodule__remove_gxx_opt=True")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each new process compiles the package again
sys.dont_write_bytecode = False
gc.set_threshold(20_000)


def pytest_collection_finish():
    """The libraries and the tests live to the end, so the collector need not search them again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def wingo_nuts():
    import lifebayes as lb

    return lb.Model(lb.example("wingo"), "weibull").fit(seed=1)


@pytest.fixture
def undrawn(monkeypatch):
    """Reports leave out their pictures. For a test of the words, where another test draws the same pictures."""
    from lifebayes.tables import Reason

    monkeypatch.setattr("lifebayes.analysis.pictures._figure", lambda *arguments: Reason("Not drawn, to save time."))


@pytest.fixture
def unrendered(monkeypatch):
    """Reports make each figure, but hold a blank image of it. For a test that looks at no image."""
    from matplotlib.figure import Figure

    from lifebayes.analysis import pictures

    def blank(figure, kind, image_of=pictures.image_of):
        return image_of(Figure(figsize=(0.1, 0.1)) if isinstance(figure, Figure) else figure, kind)

    monkeypatch.setattr(pictures, "image_of", blank)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that compile the same PyMC model stay in one worker."""
    for item in items:
        if "wingo_nuts" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("nuts-weibull"))
