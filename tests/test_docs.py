"""The documentation's examples run, its links lead somewhere, and it names every command, option and public name."""

import re
import shutil
import textwrap
from importlib import import_module
from pathlib import Path
from urllib.parse import unquote

import pytest
import typer.main

import nearwise
from nearwise.cli import app
from tests.examples import BLOCK, follow, write_films

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIALS = ROOT / "docs/tutorials"
PUBLIC = ["nearwise", "nearwise.demo", "nearwise.graphrag", "nearwise.server", "nearwise_loaders", "nearwise_cypher"]
_LINK = re.compile(r"""\]\(([^)\s]+)|(?:src|href|srcset)="([^"]+)""")


def blocks(page, language):
    """Each block of the language, with the line that its code starts on."""
    text = page.read_text(encoding="utf-8")
    found = (block for block in BLOCK.finditer(text) if block[2].strip() == language)
    return [(text.count("\n", 0, block.start(3)) + 1, textwrap.dedent(block[3])) for block in found]


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def pages_with(*languages):
    pages = [page for page in PAGES if page.parent != TUTORIALS and any(blocks(page, each) for each in languages)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def check_examples(page, names):
    """Follow the page, and return how many outputs it shows."""
    outputs = list(follow(page, names))
    for output in outputs:
        remedy = f"If that is right, run: python -m tests.examples {page.relative_to(ROOT)}"
        assert output.agrees, f"The page shows\n{output.shown}but this is printed:\n{output.printed}{remedy}"
    return len(outputs)


@pytest.fixture(scope="module")
def indexed_films(tmp_path_factory):
    return write_films(tmp_path_factory.mktemp("films"))


@pages_with("python", "console")
def test_examples_run_and_print_what_is_shown(page, indexed_films, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with nearwise.open(shutil.copytree(indexed_films, tmp_path / "demo.nearwise")) as db:
        check_examples(page, {"nearwise": nearwise, "db": db})


@pytest.mark.parametrize("name", ["sql.md", "passages.md"])
def test_a_tutorial_works_in_an_empty_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert check_examples(TUTORIALS / name, {}) >= 5


def test_the_tutorial_on_neo4j_writes_nothing(neo4j_driver, neo4j_server, tmp_path, monkeypatch):
    def latest_commit():
        with neo4j_driver.session() as session:
            session.run("RETURN 1").consume()
            return session.last_bookmarks().raw_values

    [(_, graph)] = blocks(TUTORIALS / "neo4j.md", "cypher")
    neo4j_driver.execute_query(graph)
    before = latest_commit()
    login = {"NEO4J_URI": neo4j_server.uri, "NEO4J_USERNAME": "neo4j", "NEO4J_PASSWORD": neo4j_server.password}
    for name, value in {**login, "NEARWISE_CACHE": str(tmp_path / "cache")}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(tmp_path)
    assert check_examples(TUTORIALS / "neo4j.md", {}) >= 5
    assert before
    assert latest_commit() == before


@pages_with("python skip")
def test_python_examples_that_need_other_data_compile(page):
    for line, code in blocks(page, "python skip"):
        compile("\n" * (line - 1) + code, str(page), "exec")


@pages_with("cypher")
def test_cypher_examples_run_and_find_something(page, stack_driver, stack_films):
    for line, code in blocks(page, "cypher"):
        with stack_driver.session() as session, session.begin_transaction() as transaction:
            for statement in filter(str.strip, re.split(r";[ \t]*\n", code)):
                result = transaction.run(statement)
                assert not result.keys() or list(result), f"{page.name}:{line} gives no row"
            transaction.rollback()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    for link in _LINK.finditer(re.sub(r"`[^`\n]*`", "", prose(page))):
        if re.match(r"\w+:", address := link[1] or link[2]):
            continue
        path, _, anchor = unquote(address).partition("#")
        target = page.parent / path if path else page
        assert target.exists(), f"{address} leads nowhere"
        if anchor and target.suffix == ".md":
            headings = re.findall(r"^#+ (.+)", prose(target), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings}, address


def undocumented(names):
    text = " ".join(" ".join(page.read_text(encoding="utf-8") for page in PAGES).split())
    return [name for name in names if not re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", text)]


def test_every_command_and_option_is_documented():
    def names(name, command):
        yield name
        yield from (flag for option in command.params for flag in option.opts if flag.startswith("--"))
        for word, inner in getattr(command, "commands", {}).items() if name != "nearwise cypher" else ():
            yield from names(f"{name} {word}", inner)

    assert undocumented(names("nearwise", typer.main.get_command(app))) == []


@pytest.mark.parametrize("module", PUBLIC)
def test_every_public_name_exists_and_is_documented(module):
    module = import_module(module)
    assert all(hasattr(module, name) for name in module.__all__)
    assert undocumented(module.__all__) == []
