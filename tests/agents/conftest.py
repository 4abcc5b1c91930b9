from contextlib import closing

import pytest

from support.ward import Ward
from vitalkb.store.database import Store


@pytest.fixture
def ward(tmp_path, sensing):
    """Each module says with its own `sensing` where perception runs."""
    with closing(Store.open(tmp_path)) as store:
        yield Ward(store, sensing)
