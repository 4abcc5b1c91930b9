import pytest

from support.cluster import Cluster, Nats


@pytest.fixture(scope="session")
def nats():
    with Nats() as nats:
        yield nats


@pytest.fixture
def cluster(tmp_path, postgres, nats):
    with Cluster(tmp_path, postgres, nats, partitions=4) as cluster:
        yield cluster


@pytest.fixture
def node(cluster):
    return cluster.node_in_process()
