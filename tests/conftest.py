import os

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture
def clinic(tmp_path):
    from support.clinic import in_process

    with in_process(tmp_path / "data") as clinic:
        yield clinic


@pytest.fixture(scope="session")
def postgres():
    from support.cluster import Postgres

    with Postgres() as postgres:
        yield postgres
