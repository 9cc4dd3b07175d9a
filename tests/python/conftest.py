import os

import pytest
from cluster import BUILD, Cluster

import gpeval


@pytest.fixture(autouse=True)
def clean_environment(monkeypatch):
    monkeypatch.setenv("PATH", f"{BUILD}{os.pathsep}{os.environ['PATH']}")
    for name in [name for name in os.environ if name.startswith("GPEVAL_")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("shared")) as cluster:
        cluster.serve(workers=2)
        with gpeval.connect(cluster.address) as connected:
            yield connected
