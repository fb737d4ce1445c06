import pytest

from tests.faults.proxy import proxied_broker
from tests.support.site import Site


@pytest.fixture(scope="module")
def proxied(tmp_path_factory):
    """A broker that this module's tests may harm, and the proxy in front of it."""
    with proxied_broker(tmp_path_factory.mktemp("broker")) as pair:
        yield pair


@pytest.fixture
def proxy(proxied):
    return proxied[1]


@pytest.fixture
def site(proxied, tmp_path):
    """A site behind the proxy, with an input of one partition."""
    with Site(proxied[0].address, tmp_path) as site:
        site.create(site.input)
        yield site
