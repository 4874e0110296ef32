import matplotlib
import pytest
from trials import trial

import lpcm

matplotlib.use("agg")


@pytest.fixture
def ax():
    from matplotlib.figure import Figure

    return Figure().subplots()


@pytest.fixture(scope="session")
def analysis():
    return lpcm.analyze(trial(0, sizes=(40, 40, 40), times=3))
