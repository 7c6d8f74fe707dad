"""Folders of Markdown notes."""

import datetime as dt

import nearwise
from tests.loaders.loaded import load, typed

VAULT = {
    ".obsidian/app.json": "{}",
    "boats/Fram.md": "---\naliases: [Forward]\ntags: wood, polar\nflag: NO\nhull: 007\nbuilt: 1892-10-26\ntons: 402\n"
    'port: [[Oslo]]\ncrew:\n  - "[[Otto S.]]"\n---\n# Overview\nBy [[otto s.|Otto]], to [[Oslo#Harbour]] and [[Oslo]]. '
    "#museum #1\n![[hull.png]] [[Fram]] [[Maud]] `[[Bodø]]`\n```\n[[Bodø]] #code\n```\n",
    "Oslo.md": "\ufeff| Boat |\r\n| - |\r\n| [[Forward\\|it]] |\r\n\r\n[north](ports/Bod%C3%B8.md#x) [w](https://a.example/Oslo.md)",
    "Otto S..md": "---\nbroken: [\n---\nSee [[boats/Fram]].",
    "ports/Bodø.md": "[back][1]\n\n[1]: ../Oslo.md\n",
}


def vault(folder, notes=VAULT):
    for name, text in notes.items():
        (path := folder / "sea" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())
    return folder / "sea"


def test_links_and_front_matter(tmp_path):
    graph = load(vault(tmp_path))
    short = sorted(
        (start.rpartition("/")[2], type, end.rpartition("/")[2]) for start, type, end, _ in graph.relationships
    )
    assert short == [
        ("Bodø", "LINKS_TO", "Oslo"),
        ("Fram", "CREW", "Otto S."),
        ("Fram", "LINKS_TO", "Oslo"),
        ("Fram", "LINKS_TO", "Otto S."),
        ("Fram", "PORT", "Oslo"),
        ("Oslo", "LINKS_TO", "Bodø"),
        ("Oslo", "LINKS_TO", "Fram"),
        ("Otto S.", "LINKS_TO", "Fram"),
    ]
    expected = {"title": "Fram", "tags": ["wood", "polar", "museum"], "flag": "NO", "hull": "007", "tons": 402}
    expected |= {"built": dt.date(1892, 10, 26), "path": "boats/Fram.md"}
    assert typed({name: graph.nodes["Note:sea/boats/Fram"][name] for name in expected}) == typed(expected)
    assert graph.warned("1 link target names no note, such as 'Maud'")
    assert graph.warned("Otto S..md: its front matter cannot be read")


def test_a_site_is_titled_by_its_headings_and_takes_settings(tmp_path):
    pages = {
        "index.md": "# The *Sea*\n[Boats](boats/) sail from Old Oslo.",
        "boats/index.md": '+++\ntitle = "All boats"\ntags = ["list"]\n+++\n[home](/index.html)',
        "old-oslo.md": "# Old Oslo\n",
    }
    settings = {"sea": {"label": "Page", "promote": {"tags": "Tag"}, "mentions": "title"}}
    graph = load(vault(tmp_path, pages), settings)
    assert sorted(filter(None, graph.column("title"))) == ["All boats", "Old Oslo", "The Sea"]
    assert (graph.types, graph.warnings) == ({"LINKS_TO": 2, "TAGS": 1, "MENTIONS": 1}, [])


def test_a_vault_is_mirrored_and_a_note_can_be_loaded_alone(tmp_path):
    folder = vault(tmp_path)
    with nearwise.open(tmp_path / "store") as db:
        db.load(folder)
        for part in ("boats/Fram.md", "ports"):
            assert not any(db.load(folder / part).changes.values())
        (folder / "ports/Bodø.md").unlink()
        changes = db.load(folder).changes
        assert (changes["nodes_removed"], changes["relationships_removed"]) == (1, 2)
