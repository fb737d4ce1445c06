import pytest

from tests.support.broker import any_broker
from tests.support.site import Site

pytest_plugins = ["tests.support.tiers"]


@pytest.fixture(scope="session")
def brokers():
    """The address of a real broker, shared by all tests that do it no harm."""
    with any_broker() as address:
        yield address


@pytest.fixture
def site(brokers, tmp_path):
    """Topics and a group of this test's own, and the workers that it starts."""
    with Site(brokers, tmp_path) as site:
        yield site


@pytest.fixture(params=["drain", "consume"])
def either_client(request, monkeypatch):
    """The test's workers call librdkafka from C, and then, in a second run, from Python."""
    monkeypatch.setenv("FQN_DIRECT_CLIENT", str(request.param == "drain"))
