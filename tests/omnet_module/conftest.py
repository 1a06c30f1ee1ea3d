import pytest

from tests.live import RELEASE, Model


@pytest.fixture
def toolchain():
    return RELEASE


@pytest.fixture
def model(omnetpp, tmp_path, toolchain):
    return lambda name: Model(name, tmp_path, toolchain)


@pytest.fixture
def probe(model):
    return model("probe")
