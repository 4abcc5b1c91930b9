from contextlib import closing

import pytest

from vitalkb import InputError
from vitalkb.store.backup import back_up, restore
from vitalkb.store.database import Store


@pytest.fixture
def backup(tmp_path):
    with closing(Store.open(tmp_path / "data")):
        back_up(tmp_path / "data", tmp_path / "copy")
    return tmp_path / "copy"


def test_nothing_is_overwritten(tmp_path, backup):
    with pytest.raises(InputError, match="there already"):
        back_up(tmp_path / "data", backup)
    with pytest.raises(InputError, match="holds data already"):
        restore(backup, tmp_path / "data")
    assert backup.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("length", [0, 10, 50_000])
def test_a_backup_that_was_cut_short_leaves_no_half_folder(tmp_path, backup, length):
    backup.write_bytes(backup.read_bytes()[:length])
    with pytest.raises(InputError, match="could not be copied"):
        restore(backup, tmp_path / "new")
    assert list((tmp_path / "new").glob("*.db*")) == []
