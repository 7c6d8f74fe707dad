import pytest

pytestmark = pytest.mark.keeps_schema


@pytest.mark.parametrize(
    ("path", "nodes", "relationships", "dangling"),
    [("chinook/Chinook_Sqlite.sqlite", 6_892, 24_529, 0), ("mondial/mondial.sqlite", 8_976, 23_318, 5)],
)
def test_a_database_loads_once(db, data, path, nodes, relationships, dangling):
    report = db.load(data / path)
    assert (report.nodes, report.relationships) == (nodes, relationships)
    assert sum(int(each.split(": ")[1].split()[0]) for each in report.warnings if "dangling" in each) == dangling
    assert not any(db.load(data / path).changes.values())
    status = db.status()
    assert (status.nodes, status.relationships, status.labels) == (nodes, relationships, report.labels)
