"""The parts of the local server that can be checked without starting Neo4j."""

import shutil
import socket
import subprocess
import sys

import pytest

from nearwise.errors import ServerError
from nearwise.server.configuration import free_ports, install_plugins, server_settings
from nearwise.server.container import Container
from nearwise.server.java import find_java
from nearwise.server.maven import fetch_jars
from nearwise.server.release import Release
from tests.servers import RELEASE, require_java, unavailable


def test_a_wanted_port_is_used_only_while_free():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert port not in free_ports([port, port])
    first, second = free_ports([port, port])
    assert first == port != second


@pytest.mark.parametrize(
    "extra", [{"server.bolt.listen_address": ":7687"}, {"dbms.usage_report.enabled": "true"}, {"a": "1\nb=2"}]
)
def test_extra_settings_cannot_replace_the_fixed_ones(extra):
    with pytest.raises(ServerError, match="Neo4j setting"):
        server_settings(RELEASE, (1, 2), "127.0.0.1", extra)


def test_plugins_replace_ours_and_spare_the_users(tmp_path):
    (tmp_path / "plugins").mkdir()
    for name in ("plugins/theirs.jar", "old.jar", "new.jar"):
        (tmp_path / name).write_text(name)
    installed = install_plugins(tmp_path, [tmp_path / "old.jar"], ())
    assert install_plugins(tmp_path, [tmp_path / "new.jar"], installed) == ("new.jar",)
    with pytest.raises(ServerError, match=r"absent\.jar is not a file"):
        install_plugins(tmp_path, [tmp_path / "absent.jar"], ("new.jar",))
    assert {jar.name for jar in (tmp_path / "plugins").iterdir()} == {"theirs.jar", "new.jar"}


def test_java_home_is_used_only_if_new_enough(tmp_path, monkeypatch):
    java = tmp_path / "bin" / "java"
    java.parent.mkdir()
    java.touch(0o755)
    (tmp_path / "release").write_text('JAVA_VERSION="98.0.1"\n')
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    assert find_java([98]) == find_java([97]) == java
    assert find_java([99]) is None


@pytest.mark.server
def test_racing_processes_share_one_fetch(tmp_path, monkeypatch):
    require_java()
    if not shutil.which("mvn"):
        unavailable("Maven is not installed")
    monkeypatch.setenv("NEARWISE_JARS", str(tmp_path))
    artifacts = ["org.neo4j.client:neo4j-browser:5.24.0"]  # Maven has it since the server was fetched
    code = f"from nearwise.server.maven import fetch_jars; print(fetch_jars({artifacts}).stat().st_ino)"
    racers = [subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) for _ in range(2)]
    inodes = {int(racer.communicate()[0]) for racer in racers}

    monkeypatch.setenv("PATH", "")
    folder = fetch_jars(artifacts)
    assert inodes == {folder.stat().st_ino}
    assert (folder / "neo4j-browser-5.24.0.jar").is_file()
    assert [path for path in tmp_path.iterdir() if path.is_dir()] == [folder]


def test_the_container_is_published_on_loopback_alone(tmp_path):
    release = Release("5.26.30")
    settings = server_settings(release, (7001, 7002), Container.listen_address, {})
    specification = Container(tmp_path, heap="1g").specification(release, (7001, 7002), settings)
    assert specification["image"] == "neo4j:5.26.30-community"
    assert specification["ports"] == {"7001/tcp": ("127.0.0.1", 7001), "7002/tcp": ("127.0.0.1", 7002)}
    assert specification["volumes"][str(tmp_path / "data")]["bind"] == "/data"
    assert specification["environment"]["NEO4J_dbms_usage__report_enabled"] == "false"
    assert specification["environment"]["NEO4J_server_memory_heap_max__size"] == "1g"
