import pytest

from tests.faults.proxy import proxied_broker


@pytest.fixture(scope="module")
def proxied(tmp_path_factory):
    """A broker that this module's tests may harm, and the proxy in front of it."""
    with proxied_broker(tmp_path_factory.mktemp("broker")) as pair:
        yield pair
