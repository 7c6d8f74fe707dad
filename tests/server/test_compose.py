"""What can be checked of the container files without an engine."""

import json
import re
from pathlib import Path

import typer.main
import yaml
from compose_spec.models import ComposeSpecification

from nearwise.cli import app
from nearwise.server.release import DEFAULT_VERSION

ROOT = Path(__file__).parents[2]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_it_meets_the_specification_and_exposes_nothing():
    ComposeSpecification.model_validate(COMPOSE, extra="forbid")
    for service in COMPOSE["services"].values():
        assert re.search(rf"^FROM .* AS {service['build']['target']}$", DOCKERFILE, re.MULTILINE)
        assert service["healthcheck"]["test"]
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        for name, value in service["environment"].items():
            assert not name.endswith(("AUTH", "PASSWORD", "TOKEN")) or re.search(r"\$\{\w+:\?", value)
    assert f"ARG NEO4J_VERSION={DEFAULT_VERSION}\n" in DOCKERFILE


def test_the_plugin_is_led_to_where_the_service_answers():
    _, verb, *arguments = json.loads(re.search(r"^CMD (.*)", DOCKERFILE, re.MULTILINE)[1])
    options = typer.main.get_command(app).commands[verb].make_context(verb, arguments).params
    [name] = options["allow_host"]
    assert name in COMPOSE["services"]
    assert COMPOSE["services"]["neo4j"]["environment"]["NEO4J_dbms_nearwise_url"] == f"http://{name}:{options['port']}"


def test_neo4j_knows_each_setting(stack_driver):
    variables = COMPOSE["services"]["neo4j"]["environment"].keys() - {"NEO4J_AUTH"}
    names = {name.removeprefix("NEO4J_").replace("_", ".").replace("..", "_") for name in variables}
    assert names <= {record["name"] for record in stack_driver.execute_query("SHOW SETTINGS YIELD name").records}
