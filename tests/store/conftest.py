from contextlib import closing

import pytest

from vitalkb.store.database import Store


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.cluster)])
def store(request, tmp_path):
    embedded = request.param == "sqlite"
    place = tmp_path / "data" if embedded else request.getfixturevalue("postgres").new_database()
    with closing(Store.open(place)) as store:
        yield store


@pytest.fixture
def db(store):
    with store.write() as db:
        yield db
