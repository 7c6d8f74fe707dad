"""A folder store under Windows's rule that a file which is open or mapped can be neither replaced nor deleted."""

import errno
from pathlib import Path

import psutil
import pytest

import nearwise
from tests.stores.contents import small_graph

pytestmark = pytest.mark.skipif(not hasattr(psutil.Process, "memory_maps"), reason="needs the list of mapped files")


@pytest.fixture
def busy(monkeypatch):
    """Applies the rule. Each entry of the list names a file that is open for one more attempt."""
    briefly = []

    def check(path):
        if path.name in briefly:
            briefly.remove(path.name)
        elif str(path) not in {mapping.path for mapping in psutil.Process().memory_maps()}:
            return path
        raise PermissionError(errno.EACCES, "Access is denied")

    replace, unlink = Path.replace, Path.unlink
    monkeypatch.setattr(Path, "replace", lambda path, target: replace(path, check(Path(target))))
    monkeypatch.setattr(Path, "unlink", lambda path, missing_ok=False: unlink(check(path), missing_ok))
    return briefly


def test_a_file_that_a_reader_has_mapped_can_be_written_again(tmp_path, busy):
    with nearwise.open(tmp_path / "store") as db, nearwise.open(tmp_path / "store") as reader:
        db.load(small_graph())
        db.index("within")
        assert reader.match("alpha")
        db.drop_index()
        assert "within" in db.index("within").built
        assert not reader.status().stale
    assert not list((tmp_path / "store").glob("*.tmp"))


def test_a_writer_waits_for_a_reader_of_the_manifest(tmp_path, busy):
    with nearwise.open(tmp_path / "store") as db:
        db.load(small_graph())
        busy += ["manifest.json"] * 2
        with db.edit() as graph:
            graph.add_node("c", "Film", title="Gamma")
        assert (len(db.match("gamma")), busy) == (1, [])
