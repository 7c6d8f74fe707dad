import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from nearwise.server.maven import jar_cache

# The fixtures that start a server, and the parameters by which other fixtures ask for one.
_SERVERS = {
    "neo4j_server",
    "stack",
    "plugin_server",
    "postgresql_server",
    "mariadb_server",
    "chromium",
    "neo4j",
    "plugin",
    "postgresql",
    "mariadb",
}

pytest_plugins = ["tests.servers", "tests.stores.fixtures"]

# Numba and the collected tests make a great many objects that stay, and the collector would walk them again and again.
gc.set_threshold(50_000, 10, 10)

# Its checks of speed would fail on a busy machine, or while a kernel compiles.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_environment(tmp_path_factory):
    """Keep tests, and the commands they run, from the user's database and cache. Only fetched JARs are shared."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("NEO4J_")]:
            patch.delenv(name)
        patch.setenv("NEARWISE_COMPILE", "always")  # or the small graphs of tests would never reach compiled code
        patch.setenv("NEARWISE_JARS", str(jar_cache()))
        patch.setenv("NEARWISE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of real data sets."""
    folder = os.environ.get("NEARWISE_DATA")
    if not folder:
        pytest.skip("NEARWISE_DATA does not name the folder of data sets")
    return Path(folder).resolve()


@pytest.fixture
def always_updated(monkeypatch):
    """`index` updates the indexes of a small graph too, however much of it has changed."""
    monkeypatch.setattr("nearwise.engine.upkeep.SMALL_GRAPH", 0)
    monkeypatch.setattr("nearwise.engine.upkeep.MOST_DRIFT", float("inf"))
    monkeypatch.setattr("nearwise.search.near.indexing._MOST_GROWTH", float("inf"))
    monkeypatch.setattr("nearwise.stores.neo4j.index_files.LEAST_SIZE", 0)
    monkeypatch.setattr("nearwise.stores.neo4j.index_files.MOST_SHARE", float("inf"))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share a worker, and so do all that need a server with the plugin, which is slow to start."""
    for item in items:
        if _SERVERS.intersection([*item.fixturenames, *_string_parameters(item)]):
            item.add_marker(pytest.mark.server)
        shared = {"stack", "plugin_server"}.intersection(item.fixturenames)
        group = "plugin_server" if "plugin" in _string_parameters(item) else min(shared, default=item.path.stem)
        item.add_marker(pytest.mark.xdist_group(group))


def _string_parameters(item):
    parameters = item.callspec.params.values() if hasattr(item, "callspec") else ()
    return [value for value in parameters if isinstance(value, str)]
