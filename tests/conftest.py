"""Settings shared by all tests."""

import os

import matplotlib
import pytest
from hypothesis import settings

os.environ.setdefault("OMP_NUM_THREADS", "1")  # for the workers, which have a core each
matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, max_examples=15, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    if getattr(config.option, "dist", None) == "load":  # or one worker ends with all the long tests
        config.option.dist = "worksteal"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
