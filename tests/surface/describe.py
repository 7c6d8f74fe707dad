"""Describes the public surface as lines, each of them one thing that a user's program may rely on.

At a release, add the new lines to `released.txt`: `python -m tests.surface.describe` prints all but the procedures'.
"""

import dataclasses
import inspect
import json
import tempfile
from importlib import import_module

import typer.main

import nearwise
from nearwise.cli import app
from nearwise.settings import SECTIONS
from nearwise.web import Limits
from nearwise.web.app import create_app

PUBLIC = ["nearwise", "nearwise.demo", "nearwise.graphrag", "nearwise.server", "nearwise_loaders", "nearwise_cypher"]
NOT_MADE_BY_USERS = ("Database", "Editor")
PROTOCOL_METHODS = ("__enter__", "__exit__", "__iter__", "__len__", "__getitem__")


def public_objects():
    """Each name in an `__all__`, with its module, and what it stands for."""
    for module in map(import_module, PUBLIC):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)


def public_members(cls):
    """The methods, properties and constants that the class, or a base of ours, defines."""
    bases = [base for base in reversed(cls.__mro__) if base.__module__.startswith("nearwise")]
    members = {name: member for base in bases for name, member in vars(base).items()}
    return {name: member for name, member in members.items() if not name.startswith("_") or name in PROTOCOL_METHODS}


def python_lines():
    for name, value in public_objects():
        yield f"python {name}"
        if inspect.isfunction(value):
            yield from _signature_lines(name, value)
        elif inspect.isclass(value):
            yield from _class_lines(name, value)


def command_lines(name="nearwise", command=None):
    command = command or typer.main.get_command(app)
    yield f"command {name} requires {[each.name for each in command.params if each.required]}"
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for at, argument in enumerate(arguments):
        yield f"command {name} takes {argument.name} at {at}, nargs={argument.nargs}"
    for option in (each for each in command.params if each not in arguments):
        kind = "flag" if option.is_flag else "repeated" if option.multiple else "value"
        yield from (f"command {name} {flag} {kind} default={option.default!s}" for flag in option.opts)
    for word, inner in getattr(command, "commands", {}).items():
        yield from command_lines(f"{name} {word}", inner)


def route_lines():
    with tempfile.TemporaryDirectory() as folder, nearwise.open(folder) as db:
        document = create_app(db, "token", Limits())._app.openapi()
    schemas = document["components"]["schemas"]
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            route = f"route {method.upper()} {path}"
            yield f"{route} is {operation['operationId']}"
            if body := operation.get("requestBody"):
                request = _resolved(body["content"]["application/json"]["schema"], schemas)
                yield f"{route} requires {request.get('required', [])}"
                for field, schema in request["properties"].items():
                    yield f"{route} takes {field} default={json.dumps(schema.get('default'))}"
                    yield from (f"{route} takes {field} as {each}" for each in _accepted(schema))
            response = operation["responses"]["200"]["content"]["application/json"]["schema"]
            yield from (f"{route} gives {field}" for field in _fields(response, schemas))


def setting_lines():
    for section, shape in SECTIONS.items():
        yield from (f"setting [{section}] {field.name}" for field in dataclasses.fields(shape))


def procedure_lines(driver):
    for kind in ("PROCEDURES", "FUNCTIONS"):
        query = f"SHOW {kind} YIELD * WHERE name STARTS WITH 'nearwise.' RETURN *"
        for row in driver.execute_query(query).records:
            name, arguments, result = f"procedure {row['name']}", row["argumentDescription"], row["returnDescription"]
            yield f"{name} requires {[each['name'] for each in arguments if 'default' not in each]}"
            yield from (f"{name} takes {each['name']} at {at} as {each['type']}" for at, each in enumerate(arguments))
            columns = [{"name": "value", "type": result}] if isinstance(result, str) else result
            yield from (f"{name} yields {each['name']} as {each['type']}" for each in columns)


def _class_lines(name, cls):
    yield from (f"python {name} is a {base.__name__}" for base in cls.__mro__[1:-1] if issubclass(base, Exception))
    if dataclasses.is_dataclass(cls):
        yield from (f"python {name}.{field.name}" for field in dataclasses.fields(cls) if field.name[0] != "_")
    if inspect.isfunction(cls.__init__) and cls.__name__ not in NOT_MADE_BY_USERS:
        yield from _signature_lines(name, cls)
    for member_name, member in public_members(cls).items():
        yield f"python {name}.{member_name}"
        if inspect.isfunction(member) and member_name not in PROTOCOL_METHODS:
            yield from _signature_lines(f"{name}.{member_name}", member)


def _signature_lines(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    named = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    yield f"python {name} requires {[each.name for each in named if each.default is each.empty]}"
    for at, each in enumerate(parameters):
        if not each.name.startswith("_"):
            place = "" if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) else f" at {at}"
            default = "" if each.default is each.empty else f" default={each.default!r}"
            yield f"python {name} takes {each.name}{place}, {each.kind.description}{default}"


def _resolved(schema, schemas):
    return schemas[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema


def _accepted(schema):
    for member in schema.get("anyOf", [schema]):
        yield from map(repr, member["enum"]) if "enum" in member else [member["type"]]


def _fields(schema, schemas):
    """The dotted names of all fields, at any depth."""
    schema = _resolved(schema, schemas)
    for inner in [*schema.get("anyOf", ()), schema.get("items"), schema.get("additionalProperties")]:
        if isinstance(inner, dict):
            yield from _fields(inner, schemas)
    for name, field in schema.get("properties", {}).items():
        yield name
        yield from (f"{name}.{inner}" for inner in _fields(field, schemas))


if __name__ == "__main__":
    print(*dict.fromkeys([*python_lines(), *command_lines(), *route_lines(), *setting_lines()]), sep="\n")
