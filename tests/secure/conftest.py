import pytest

from tests.secure.cluster import Cluster
from tests.support.site import Site


@pytest.fixture(scope="package")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("secure"))
    with cluster.broker:
        yield cluster


@pytest.fixture
def site(cluster, tmp_path):
    """A site with an input topic, which the test itself reaches with no restriction."""
    with Site(cluster.broker.address, tmp_path) as site:
        site.create(site.input, 2)
        yield site
