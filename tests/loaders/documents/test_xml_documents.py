"""XML as nested records: DTDs, entities, encodings and limits."""

import datetime as dt
import gzip
import socket
from collections import Counter
from xml.etree import ElementTree

import pytest

from nearwise_loaders import SourceError, XmlSource
from nearwise_loaders.documents.limits import MAX_DEPTH, MAX_TAG_BYTES
from nearwise_loaders.values import MAX_VALUE_BYTES
from tests.loaders.documents.reading import read, saved


@pytest.fixture
def load(tmp_path):
    return lambda content, settings=None: read(XmlSource(saved(tmp_path / "in" / "doc.xml", content), settings))


def test_mondial_resolves_every_idref(data):
    source = XmlSource(data / "mondial-xml" / "mondial.xml")
    graph = read(source)
    assert sum(type != "CONTAINS" for _, type, _, _ in graph.relationships) == 46_347
    assert (graph.dangling, graph.warnings, len(graph.labelled("country"))) == ([], [], 244)
    assert ("country:AL", "city:cty-Albania-Tirane") in graph.pairs("CAPITAL")
    assert graph.nodes["city:cty-Albania-Tirane"]["name"] == "Tirana"
    assert graph.nodes["city:stadt-Shkoder-AL-AL"]["latitude"] == 42.07
    assert source.plan()["country"]["key"] == "car_code"


def test_dblp_keeps_accents_and_links_crossref(data):
    settings = {
        "*": {"promote": {"author": "Person"}},
        "inproceedings": {"references": {"crossref": "proceedings.key"}},
    }
    graph = read(XmlSource(data / "dblp" / "dblp-soc-papers.xml", settings))
    names = [row["name"] for row in graph.labelled("Person")]
    assert any("é" in name for name in names)
    assert any("ü" in name for name in names)
    assert not any(mark in name for name in names for mark in "&Ã\ufffd")
    assert (len(graph.pairs("CROSSREF")), len(graph.dangling)) == (3_575, 7)
    assert ("inproceedings:conf/icws/MaB05", "proceedings:conf/icws/2005") in graph.pairs("CROSSREF")


def test_julius_caesar_keeps_every_line_in_order(data):
    path = data / "shakespeare" / "j_caesar.xml"
    graph = read(XmlSource(path, {"LINE": {}}))
    children = {}
    for start, _, end, _ in sorted(graph.relationships, key=lambda each: each[3]["position"]):
        children.setdefault(start, []).append(end)

    def lines(id):
        if graph.labels[id] == ("LINE",):
            return [graph.nodes[id]["text"].split()]
        return [line for child in children.get(id, []) for line in lines(child)]

    [play] = [id for id, labels in graph.labels.items() if labels == ("PLAY",)]
    assert lines(play) == ["".join(line.itertext()).split() for line in ElementTree.parse(path).iter("LINE")]
    aside = {"text": "Aside That every like is not the same, O Caesar,", "STAGEDIR": "Aside"}
    assert aside in read(XmlSource(path)).labelled("LINE")


def test_no_word_of_a_real_file_is_lost(data):
    path = data / "dblp" / "dblp_curated_sample.xml"
    root = ElementTree.parse(path).getroot()
    written = {
        word for each in root.iter() for text in [each.text or "", *each.attrib.values()] for word in text.split()
    }
    kept = " ".join(str(value) for row in read(XmlSource(path)).nodes.values() for value in row.values())
    assert [word for word in written - set(kept.split()) if word not in kept] == []


def test_properties_children_and_order(load):
    graph = load('<a id="1" c="x"><b>1</b><once> one </once><c>y</c><b>2</b><d text="t">u</d><empty/></a>')
    assert graph.nodes["a:1"] == {"id": 1, "c": "x", "once": "one", "empty": ""}
    assert [graph.nodes[id] for id in graph.children("a:1")] == [
        {"text": 1},
        {"text": "y"},
        {"text": 2},
        {"text": "u", "@text": "t"},
    ]


def test_mixed_content(load):
    graph = load("<r><b><title>H<sub>2</sub>O <i>and</i>\n more<br/>yet <![CDATA[<&>]]></title></b></r>")
    assert graph.labelled("b") == [{"title": "H2O and more yet <&>"}]
    assert graph.labelled("title") == [{"text": "H2O and more yet <&>", "sub": 2, "i": "and", "br": ""}]


def test_a_field_is_typed_only_if_all_its_values_fit(load):
    columns = {
        "n": (["1", "-2"], [1, -2]),
        "x": (["1", "2.5"], [1.0, 2.5]),
        "ok": (["true", "false"], [True, False]),
        "on": (["2001-02-03", ""], [dt.date(2001, 2, 3), None]),
        "area": (["10001", "00501"], None),
        "off": (["2001-02-03", "2001-02-30"], None),
        "big": (["1", "12345678901234567890"], None),
        "fine": (["1", "0.12345678901234567891"], None),
        "version": (["1.1", "1.10"], None),
        "title": (["1984", "2001"], None),
        "kept": (["1", "2"], None),
    }
    rows = ["".join(f"<{name}>{texts[row]}</{name}>" for name, (texts, _) in columns.items()) for row in (0, 1)]
    graph = load(f"<r><b>{rows[0]}</b><b>{rows[1]}</b></r>", {"b": {"types": {"kept": "text"}}})
    for name, (texts, values) in columns.items():
        assert repr([row.get(name) for row in graph.labelled("b")]) == repr(values or texts)


def test_namespaces(load):
    feed = '<r xmlns="urn:r" xmlns:{0}="urn:a"><e xml:lang="en"><{0}:link>x</{0}:link><link>y</link><{1}:by xmlns:{1}="urn:b">z</{1}:by></e></r>'  # noqa: E501
    assert load(feed.format("a", "b")).labelled("e") == [{"lang": "en", "a_link": "x", "link": "y", "by": "z"}]
    assert load('<p:r xmlns:p="urn:r"><p:e p:id="1"/></p:r>').nodes["e:1"] == {"id": 1}


LIBRARY = """<!DOCTYPE lib [<!ATTLIST book by IDREFS #IMPLIED lang CDATA "en"> <!ATTLIST person n ID #REQUIRED>
<!ENTITY who "Andr&#233;">]>
<lib><book id="b" by="p  q nobody" shelf="s"><year>1</year></book><person n="p">&who;</person><firm xml:id="q"/>
<shelf id="s"/></lib>"""


def test_ids_defaults_and_entities_of_an_internal_dtd(load):
    graph = load(LIBRARY)
    assert graph.pairs("BY") == [("book:b", "#id=nobody"), ("book:b", "firm:q"), ("book:b", "person:p")]
    assert graph.pairs("SHELF") == [("book:b", "shelf:s")]
    assert graph.nodes["book:b"] == {"id": "b", "lang": "en", "shelf": "s", "year": 1}
    assert graph.nodes["person:p"]["text"] == "André"


def test_the_plan_gives_the_same_graph(tmp_path):
    source = XmlSource(saved(tmp_path / "doc.xml", LIBRARY))
    assert source.plan()["book"] == {"label": "book", "key": "id", "references": {"by": "#id", "shelf": "shelf.id"}}
    assert read(XmlSource(source.path, source.plan())).text() == read(source).text()


def test_settings(load):
    document = """<r><all>
    <b to="x"><isbn kind="13">9</isbn><by role="lead">Al</by><by><name>Bo</name><age>3</age></by><by nameless="1"/>
       <raw><deep a="1"/></raw><junk a="1"/></b><c id="x"/></all></r>"""
    settings = {
        "doc": {"promote": {"by": "Person"}},
        "b": {"label": "Book", "key": "isbn", "references": {"to": "#id"}, "exclude": ["raw"]},
        "all": {"label": ""},
        "junk": {"skip": True},
    }
    graph = load(document, settings)
    assert Counter(label for (label,) in graph.labels.values()) == {
        "r": 1,
        "Book": 1,
        "c": 1,
        "Person": 2,
        "by": 1,
        "isbn": 1,
    }
    assert [graph.children(id) for id in graph.nodes if id.startswith("r:")] == [["Book:9", "c:x"]]
    assert [each[1:] for each in graph.relationships if each[1] == "BY"] == [
        ("BY", "Person:Al", {"role": "lead"}),
        ("BY", "Person:Bo", {"age": 3}),
    ]
    assert (graph.pairs("TO"), graph.warnings) == ([("Book:9", "c:x")], [])


BODY = '<r>\n<b id="1" by="André"><title>L’été à Besançon</title></b>\n</r>\n'


def declared(encoding):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{BODY}'


SAVED = {
    **{name: (declared(name).encode(name), False) for name in ("utf-8", "utf-16", "windows-1252", "gb18030")},
    "mark": (BODY.encode("utf-8-sig"), False),
    "gzip": (gzip.compress(BODY.encode()), False),
    "crlf": (BODY.replace("\n", "\r\n"), False),
    "blank lines first": ("\n \n" + declared("utf-8"), False),
    "character references": (BODY.encode("ascii", "xmlcharrefreplace"), False),
    "utf-16 declared as utf-8": (declared("utf-8").encode("utf-16"), False),
    "utf-8 declared as utf-16": (declared("utf-16"), False),
    "cp1252 declared as latin-1": (declared("ISO-8859-1").encode("cp1252"), False),
    "utf-8 declared as latin-1": (declared("ISO-8859-1"), True),
    "cp1252 declared as utf-8": (declared("utf-8").encode("cp1252"), True),
    "missing dtd": ('<!DOCTYPE r SYSTEM "gone.dtd">' + BODY.replace("é", "&eacute;"), True),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_they_are_saved(load, form):
    content, warns = SAVED[form]
    graph = load(content)
    assert graph.nodes["b:1"] == {"id": 1, "by": "André", "title": "L’été à Besançon"}
    assert len(graph.warnings) == warns


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1, column 1: the file ends too soon"),
        ("<r>\n<a>", "line 2, .*cut off"),
        ("<r>\n<a></b></r>", "line 2, .*does not match"),
        ("<r>\nR & D</r>", "line 2, .*write & as &amp;"),
        ("<r/>\n<r/>", "line 2, .*follows the root"),
        ("<r>\n&own;</r>", "line 2: the entity &own; is not declared"),
        ('<!DOCTYPE r SYSTEM "gone.dtd"><r>\n&own;</r>', "line 2: the entity &own; is not declared"),
        ('<!DOCTYPE r SYSTEM "gone.dtd"><r>\n<a b=">&own;"/></r>', "line 2: the entity &own; is not declared"),
        ('<!DOCTYPE r SYSTEM "gone.dtd"><r>\n<a b="&own;' + "x" * 600_000 + '"/></r>', "line 2: the entity &own;"),
        ('<?xml version="1.0" encoding="klingon"?><r/>', "line 1: unknown encoding 'klingon'"),
    ],
    ids=range(10),
)
def test_errors_give_file_line_and_cause(load, content, message):
    with pytest.raises(SourceError, match=rf"doc\.xml, {message}"):
        load(content)


@pytest.mark.parametrize("system_id", ["r.dtd", "dtds/../r.dtd", "C:\\mine\\r.dtd", "/far/away/r.dtd"])
def test_a_dtd_beside_the_file_and_what_it_includes_are_read(load, tmp_path, system_id):
    saved(tmp_path / "in" / "r.dtd", '<!ENTITY % more SYSTEM "parts/more.ent"> %more;')
    saved(tmp_path / "in" / "parts" / "more.ent", '<!ENTITY one SYSTEM "one.xml">')
    saved(tmp_path / "in" / "parts" / "one.xml", '<?xml encoding="latin-1"?><c id="é"/>'.encode("latin-1"))
    graph = load(f'<!DOCTYPE r SYSTEM "{system_id}"><r>&one;</r>')
    assert (graph.labelled("c"), graph.warnings) == ([{"id": "é"}], [])


def test_nothing_outside_the_folder_is_read(load, tmp_path):
    dtd, text = saved(tmp_path / "out.dtd", '<!ENTITY e "outside">'), saved(tmp_path / "out.xml", "outside")
    for path in (dtd, text):
        link = saved(tmp_path / "in" / "notes.txt", "private").with_name(f"link{path.suffix}")
        link.symlink_to(path)
    for name in (dtd, dtd.as_uri(), "../out.dtd", "%2e%2e/out.dtd", "link.dtd"):
        for doctype in (f'SYSTEM "{name}"', f'[<!ENTITY % p SYSTEM "{name}"> %p;]'):
            with pytest.raises(SourceError, match="&e; is not declared"):
                load(f"<!DOCTYPE r {doctype}><r>&e;</r>")
    for name in (text, text.as_uri(), "../out.xml", "link.xml", "notes.txt"):
        with pytest.raises(SourceError, match="own folder"):
            load(f'<!DOCTYPE r [<!ENTITY e SYSTEM "{name}">]><r>&e;</r>')


def test_the_network_is_never_read(load):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/r"
        assert "was not read" in load(f'<!DOCTYPE r SYSTEM "{url}.dtd"><r/>').warnings[0]
        assert load(f'<r xmlns:x="http://www.w3.org/2001/XInclude"><x:include href="{url}.xml"/></r>').nodes
        with pytest.raises(SourceError, match="own folder"):
            load(f'<!DOCTYPE r [<!ENTITY e SYSTEM "{url}.xml">]><r>&e;</r>')
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def chain(levels, width):
    return '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * width}">' for n in range(levels))


@pytest.mark.parametrize(
    ("dtd", "body", "message"),
    [
        (chain(9, 10), "&e9;", "expands past"),
        (chain(9, 10) + '<!ATTLIST r a CDATA "&e9;">', "", "hundredfold"),
        (chain(100, 1), "&e100;", "nests past"),
        (chain(50_000, 1) + '<!ATTLIST r a CDATA "&e50000;">', "", "entities refer to others"),
        ('<!ENTITY e "&e;">', "&e;", "holds itself"),
        (f'<!ENTITY e "{"x" * 50_000}">', "&e;" * 50_000, "hundredfold"),
    ],
    ids=range(6),
)
def test_entity_expansion_is_bounded(load, dtd, body, message):
    with pytest.raises(SourceError, match=message):
        load(f"<!DOCTYPE r [{dtd}]><r>{body}</r>")


def test_nesting_and_size_are_limited(load):
    assert len(load("<a>" * MAX_DEPTH + "</a>" * MAX_DEPTH).nodes) == MAX_DEPTH - 1
    with pytest.raises(SourceError, match=f"line 1: nested more than {MAX_DEPTH} levels"):
        load("<a>" * (MAX_DEPTH + 1))
    with pytest.raises(SourceError, match="a value is larger than 64 MB"):
        load("<a>" + "x" * (MAX_VALUE_BYTES + 1) + "</a>")
    with pytest.raises(SourceError, match="a tag or comment is larger than 16 MB"):
        load('<a b="' + "x" * (MAX_TAG_BYTES + 2**20) + '"/>')


def test_a_child_named_like_an_idref_attribute_stays_text(load):
    graph = load(
        '<!DOCTYPE r [<!ATTLIST c to IDREF #IMPLIED>]><r><c xml:id="a" to="a"/><c xml:id="b"><to>Oslo</to></c></r>'
    )
    assert (graph.pairs("TO"), graph.nodes["c:b"]["to"]) == ([("c:a", "c:a")], "Oslo")
