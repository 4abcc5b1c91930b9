import pytest

from vitalkb.store.database import Store


@pytest.fixture
def store(tmp_path):
    store = Store.open(tmp_path / "data")
    yield store
    store.close()


@pytest.fixture
def db(store):
    with store.write() as db:
        yield db
