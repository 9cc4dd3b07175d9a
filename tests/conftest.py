import grpc
import pytest
from cluster import Cluster, stubs


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path) as started:
        yield started


@pytest.fixture(scope="session")
def pb():
    return stubs()


@pytest.fixture
def connect(cluster):
    """Opens a channel to the cluster's coordinator."""
    channels = []

    def open_channel():
        options = [("grpc.max_receive_message_length", 64 << 20), ("grpc.enable_http_proxy", 0)]
        channels.append(grpc.insecure_channel(cluster.address, [*options, ("grpc.use_local_subchannel_pool", 1)]))
        return channels[-1]

    yield open_channel
    for channel in channels:
        channel.close()
