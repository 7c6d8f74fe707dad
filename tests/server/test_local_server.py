"""One server's whole life through the command line, and the ways a start can fail."""

import json
import shutil
import socket
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from ipaddress import ip_address
from urllib.request import ProxyHandler, build_opener

import neo4j
import psutil
import pytest
from typer.testing import CliRunner

from nearwise.cli.neo4j import app
from nearwise.errors import ServerError
from nearwise.server import Connection, LocalServer, stored_connection
from nearwise.server.connection import ServerState
from nearwise.server.stack import Stack
from tests.servers import RELEASE, empty_database, require_java, throwaway_server


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def query(connection, cypher):
    with neo4j.GraphDatabase.driver(connection.uri, auth=connection.auth) as driver:
        return [tuple(record) for record in driver.execute_query(cypher).records]


@pytest.mark.server
def test_a_server_from_first_start_to_restart(tmp_path, monkeypatch):
    folder = tmp_path / "a project: café"
    folder.mkdir()
    monkeypatch.chdir(folder)
    home = folder / "neo4j.nearwise"
    server = throwaway_server(home, ports=None)
    assert json.loads(command("status", "--json")) == {"running": False}
    assert command("stop") == "Neo4j was not running.\n"
    assert stored_connection() is None
    assert not home.exists()

    try:
        with ThreadPoolExecutor() as pool:
            first, second = pool.map(lambda _: throwaway_server(home).start(detach=False), range(2))
        assert first == second == stored_connection()
        shown = json.loads(command("start", "--json"))
        assert shown.pop("running")
        assert shown.pop("page").startswith("http://127.0.0.1:")
        assert Connection(**shown) == first
        assert f"password: {first.password}\n" in command("status")
        query(first, "CREATE (:Kept {name: 'through a restart'})")

        process = psutil.Process(int((home / "server.pid").read_text()))
        addresses = [ip_address(link.laddr.ip) for link in process.net_connections()]
        assert addresses
        assert all((getattr(address, "ipv4_mapped", None) or address).is_loopback for address in addresses)
        assert first.password not in f"{first} {process.cmdline()} {process.environ()}"

        assert json.loads(command("stop", "--json")) == {"running": False, "stopped": True}
        assert server.status() is None
        holders = [path for path in home.rglob("*") if path.is_file() and first.password.encode() in path.read_bytes()]
        assert holders == [home / "server.json"]
        assert stat.S_IMODE(holders[0].stat().st_mode) == 0o600

        with socket.create_server(("127.0.0.1", int(first.uri.rpartition(":")[2]))):
            again = server.start(detach=False)
        assert again.uri != first.uri
        assert again.password == first.password
        assert query(again, "MATCH (n:Kept) RETURN n.name") == [("through a restart",)]
    finally:
        Stack(home).stop()


def test_the_server_is_the_chosen_release_and_reports_to_nobody(neo4j_server):
    components = query(neo4j_server, "CALL dbms.components() YIELD versions, edition RETURN versions[0], edition")
    assert (RELEASE.version, "community") in components
    settings = dict(query(neo4j_server, "SHOW SETTINGS YIELD name, value"))
    assert settings["dbms.usage_report.enabled"] == settings["client.allow_telemetry"] == "false"
    assert {settings[name] for name in settings if "fleet" in name and name.endswith(".enabled")} <= {"false"}


def test_the_browser_is_served(neo4j_server):
    with build_opener(ProxyHandler({})).open(neo4j_server.browser) as page:
        assert b"Neo4j Browser" in page.read()


def test_the_default_password_does_not_work(neo4j_server):
    with pytest.raises(neo4j.exceptions.AuthError):
        query(Connection(neo4j_server.uri, "neo4j", "neo4j", ""), "RETURN 1")


def test_emptying_leaves_no_data_and_no_schema(neo4j_driver):
    neo4j_driver.execute_query("CREATE CONSTRAINT FOR (n:A) REQUIRE n.key IS UNIQUE")
    neo4j_driver.execute_query("CREATE FULLTEXT INDEX `odd name` FOR (n:A) ON EACH [n.text]")
    neo4j_driver.execute_query("CREATE (:A)-[:B]->()")
    empty_database(neo4j_driver)
    assert neo4j_driver.execute_query("MATCH (n) RETURN n").records == []
    assert {index["type"] for index in neo4j_driver.execute_query("SHOW INDEXES").records} == {"LOOKUP"}


@pytest.mark.server
def test_a_failed_start_gives_the_servers_reason_in_one_line(tmp_path):
    server = throwaway_server(tmp_path, settings={"no.such.setting": "1"})
    with pytest.raises(ServerError, match=r"\ANeo4j did not start: .*no\.such\.setting.*console\.log\Z"):
        server.start()
    assert server.status() is None
    assert stored_connection(tmp_path) is None


def test_a_stale_pid_is_not_taken_for_the_server(tmp_path):
    ServerState("secret", RELEASE.version, (1, 2)).write(tmp_path)
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as bystander:
        (tmp_path / "server.pid").write_text(str(bystander.pid))
        assert LocalServer(tmp_path).status() is None
        assert not LocalServer(tmp_path).stop()
        bystander.communicate(b"\n")
    assert bystander.returncode == 0


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(ServerError, match="holds other files"):
        LocalServer(tmp_path).start()
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_an_older_release_does_not_get_newer_data(tmp_path):
    ServerState("secret", "2026.08.1", (1, 2)).write(tmp_path)
    with pytest.raises(ServerError, match=r"5\.26\.30 cannot open the data that 2026\.08\.1 wrote"):
        LocalServer(tmp_path, version="5.26.30").start()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"version": "4.4.0"}, "version '4.4.0'"), ({"heap": "lots"}, "heap size"), ({"ports": (1, 70000)}, "ports")],
)
def test_bad_options_are_refused_before_anything_is_made(tmp_path, options, message):
    with pytest.raises(ServerError, match=message):
        LocalServer(tmp_path / "home", **options).start()
    assert not (tmp_path / "home").exists()


@pytest.mark.server
def test_missing_tools_are_named(tmp_path, monkeypatch):
    require_java()
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("NEARWISE_JARS", str(tmp_path / "jars"))
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/no-engine")
    assert not shutil.which("mvn")
    with pytest.raises(ServerError, match=r"needs .*Maven; install that, or run a Docker engine"):
        LocalServer(tmp_path / "home").start()


def test_a_damaged_record_is_named(tmp_path):
    (tmp_path / "server.json").write_text("[")
    with pytest.raises(ServerError, match=r"server\.json is damaged"):
        stored_connection(tmp_path)


def test_looking_up_a_connection_imports_nothing_heavy():
    code = "import sys; from nearwise.server import stored_connection; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"neo4j", "psutil", "nearwise.server.local"} & set(modules)
