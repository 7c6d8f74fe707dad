"""Keys and references that names suggest and values confirm."""

import pytest

from nearwise_loaders import sources_for
from tests.loaders.loaded import load, refusal, write

PEOPLE = "id,name\n1,Ada Lovelace\n2,Charles Babbage\n"


@pytest.mark.parametrize(
    ("table", "key", "column", "type"),
    [
        ("studios", "id", "studio_id", "STUDIO"),
        ("Studio", "StudioId", "StudioId", "STUDIO"),
        ("studios", "ID", " Studio ID ", "STUDIO"),
        ("studios", "STUDIOID", "STUDIOID", "STUDIO"),
        ("studios", "id", "studio", "STUDIO"),
        ("studios", "id", "first_studio_id", "FIRST_STUDIO"),
        ("movies", "id", "movie_id", "MOVIE"),
        ("companies", "id", "companyId", "COMPANY"),
        ("people", "id", "person_id", "PERSON"),
        ("countries", "code", "country_code", "COUNTRY_CODE"),
        ("countries", "iso", "country", "COUNTRY"),
        ("departments", "id", "dept_id", "DEPT"),
        ("export_2024", "maker_id", "maker_id", "MAKER"),
    ],
)
def test_names_that_point_at_a_table(tmp_path, table, key, column, type):
    graph = load(write(tmp_path, **{table: f"{key},name\n7,a\n8,b\n"}, films=f"id,{column}\n1,8\n2,\n3,8\n"))
    assert graph.links == {("films:1", type, f"{table}:8"), ("films:3", type, f"{table}:8")}
    assert not graph.warnings
    assert load(tmp_path, graph.plan) == graph


def test_values_must_confirm_a_reference(tmp_path):
    graph = load(write(tmp_path, people=PEOPLE, notes="id,person_id\n1,1\n2,88\n3,99\n"))
    assert not graph.links
    assert graph.warned("only 33% of its values are in people.id", 'references = { "person_id" = "people.id" }')
    assert load(write(tmp_path, notes="id,person_id\n1,1\n2,2\n3,99\n")).dangling == ["people:99"]


def test_small_integers_alone_make_no_reference(tmp_path):
    graph = load(write(tmp_path, people=PEOPLE, notes="id,writer_id,stars\n1,2,1\n2,1,2\n"))
    assert not graph.links
    assert graph.warned("'writer_id' makes no links")
    graph = load(tmp_path, {"notes": {"references": {"writer_id": "people.id"}}})
    assert (graph.links, graph.warnings) == ({("notes:1", "WRITER", "people:2"), ("notes:2", "WRITER", "people:1")}, [])
    assert load(write(tmp_path, people="id\np1\n", notes="id,writer_id\n1,p1\n")).types == {"WRITER": 1}


@pytest.mark.parametrize("header", ["source,target", "follower_id,followed_id", "from_id,to_id"])
def test_an_edge_list_becomes_relationships(tmp_path, header):
    graph = load(write(tmp_path, people=PEOPLE, follows=f"{header},since\n1,2,1833\n2,1,1834\n"))
    assert graph.relationships[0] == ("people:1", "FOLLOWS", "people:2", {"since": 1833})
    assert len(graph.nodes) == 2
    assert load(tmp_path, {"follows": {"join": False}}).labels["follows:1|2"] == ("follows",)


def test_advice_names_the_smallest_table_that_fits(tmp_path):
    graph = load(write(tmp_path, albums="id\n1\n2\n3\n", people=PEOPLE, notes="id,writer_id\n1,2\n2,1\n"))
    assert graph.warned("fit albums.id or people.id", '{ "writer_id" = "people.id" }')


def test_an_edge_list_may_have_ids_and_repeats(tmp_path):
    graph = load(write(tmp_path, people=PEOPLE, edges="Source,Target,Id\n1,2,7\n1,2,8\n"))
    assert graph.relationships == [("people:1", "EDGES", "people:2", {"Id": id}) for id in (7, 8)]
    assert not graph.warnings


def test_an_edge_list_alone_makes_its_own_nodes(tmp_path):
    graph = load(write(tmp_path, knows="source,target,weight\nann,bob,1\nbob,cy,2\n"))
    assert graph.nodes == {f"Node:{name}": {"name": name} for name in ("ann", "bob", "cy")}
    assert graph.relationships[1:] == [("Node:bob", "KNOWS", "Node:cy", {"weight": 2})]
    assert graph.warned("each is a Node")
    assert load(tmp_path, graph.plan) == graph
    assert set(load(tmp_path, {"knows": {"join": False}}).nodes) == {"knows:1", "knows:2"}
    for rows in ("source,target\nweb,100\nshop,200\n", "from,to\n0,10\n10,20\n", "target,source\na,b\nb,a\n"):
        assert set(load(write(tmp_path, knows=rows)).nodes) == {"knows:1", "knows:2"}


def test_a_promoted_column_can_be_an_end(tmp_path):
    write(tmp_path, people=PEOPLE, rates="user,person_id,stars\nu1,2,5\n,1,3\n")
    graph = load(tmp_path, {"rates": {"promote": {"user": "User"}, "join": True}})
    assert graph.relationships == [("User:u1", "RATES", "people:2", {"stars": 5})]
    assert graph.warned("left out 1 rows that lack an end")
    assert not graph.dangling
    assert "holds lists" in refusal(tmp_path, {"rates": graph.plan["rates"] | {"split": {"user": ";"}}})


def test_a_table_refers_to_itself(tmp_path):
    assert load(write(tmp_path, staff="id,manager_id\n1,\n2,1.0\n")).links == {("staff:2", "MANAGER", "staff:1")}


def test_a_repeated_id_is_no_key(tmp_path):
    graph = load(write(tmp_path, t="id,v\n5,a\n5,b\n"))
    assert graph.nodes == {"t:1": {"id": 5, "v": "a"}, "t:2": {"id": 5, "v": "b"}}
    assert graph.warned("'id' is not the key, as 5 is repeated")


def test_keys_keep_their_spelling(tmp_path):
    graph = load(write(tmp_path, parts="id\n1.1\n1.10\n", zips="id\n00501\n10001\n", homes="id,zip_id\n1,10001\n"))
    assert {"parts:1.1", "parts:1.10", "zips:00501"} < set(graph.nodes)
    assert graph.links == {("homes:1", "ZIP", "zips:10001")}


def test_references_by_setting(tmp_path):
    write(tmp_path, rooms="id,floor,door\n1,2,a\n2,2,b\n", desks="id,f,d,owner\n1,2,b,7\n2,3,a,\n")
    references = {"f, d": "rooms.floor, door", "owner": "staff.id"}
    graph = load(tmp_path, {"desks": {"references": references}, "staff": {"label": "Person"}})
    assert {("desks:1", "ROOMS", "rooms:2"), ("desks:1", "OWNER", "Person:7")} < graph.links
    assert graph.dangling == ["Person:7", "rooms:floor|door=3|a"]


def test_parts_of_one_table(tmp_path):
    write(tmp_path, **{f"films-{n}": f"id\n{n}\n" for n in (1, 2, 3)}, reviews="film_id,text\n1,a\n2,b\n3,c\n")
    assert load(tmp_path, {"films-*": {"label": "Film"}}).types == {"FILM": 3}


def test_tables_that_share_a_label_share_no_row_numbers(tmp_path):
    for year in ("2023", "2024"):
        (tmp_path / year).mkdir()
        write(tmp_path / year, sales=f"amount\n{year}\n")
    graph = load(tmp_path)
    assert (graph.column("amount"), set(graph.labels.values())) == ([2023, 2024], {("sales",)})
    assert load(tmp_path, graph.plan) == graph


def test_promoted_values_are_shared(tmp_path):
    write(tmp_path, films="id,genres,year\n1,Crime| Drama|Crime,1997\n2,Drama|,1997\n3,,\n")
    graph = load(tmp_path, {"films": {"split": {"genres": "|"}, "promote": {"genres": "Genre", "year": "Year"}}})
    assert graph.nodes["films:1"] == {"id": 1}
    assert (graph.nodes["Genre:Drama"], graph.nodes["Year:1997"]) == ({"name": "Drama"}, {"name": 1997})
    assert graph.types == {"GENRES": 3, "YEAR": 2}


def test_each_file_is_a_source_of_its_own(tmp_path):
    write(tmp_path, people=PEOPLE, notes="id,person_id\n1,1\n", **{".hidden": "a\n", "~$lock": "a\n"})
    (tmp_path / "README.md").write_text("Not data.")
    files = [tmp_path / "notes.csv", tmp_path / "people.csv"]
    for inputs in (tmp_path, f"{tmp_path}/[np]*.csv", files, [tmp_path, *files]):
        assert [source.name for source in sources_for(inputs)] == list(map(str, files))
        assert load(inputs).types == {"PERSON": 1}
    assert set(load(tmp_path, tables=["people"]).labels.values()) == {("people",)}
    assert "choose among 'notes', 'people'" in refusal(tmp_path, tables=["nothing"])


def test_neo4j_admin_headers(tmp_path):
    write(
        tmp_path,
        films="filmId:ID(Film),title,year:int,scores:float[],:LABEL,x:IGNORE\n1,007,1999,1.5;2,Film;Hit,x\n2,B,,,,\n",
        people_header=":ID,name,born:date\n",
        **{"people-part1": "p1,Keanu Reeves,1964-09-02\n"},
        roles=":START_ID,roles:string[],:END_ID(Film),:TYPE\np1,Neo;Thomas,1,ACTED_IN\np1,,2,\n",
    )
    graph = load(tmp_path, {"people*": {"label": "Person"}})
    assert graph.nodes["Film:1"] == {"filmId": "1", "title": "007", "year": 1999, "scores": [1.5, 2.0]}
    assert graph.labels == {"Film:1": ("Film", "Hit"), "Film:2": ("Film",), "p1": ("Person",)}
    assert graph.nodes["p1"]["born"].year == 1964
    assert graph.relationships == [
        ("p1", "ACTED_IN", "Film:1", {"roles": ["Neo", "Thomas"]}),
        ("p1", "ROLES", "Film:2", {}),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (":ID,n:int[]\na,1;2\nb,3;x\n", "line 3: 'x' in 'n' is not of type int"),
        (":ID,n\na,1\n,2\n", "line 3: its :ID is empty"),
        (":ID,n:money\na,1\n", "'n:money' has an unknown type"),
        (":START_ID,n\na,1\n", "only one of :START_ID and :END_ID"),
    ],
)
def test_bad_neo4j_admin_files(tmp_path, content, message):
    assert message in refusal(write(tmp_path, t=content))


def test_a_name_that_only_resembles_neo4j_admins_is_a_column(tmp_path):
    assert load(write(tmp_path, t="see:ID card,n\na,1\n")).rows == [{"see:ID card": "a", "n": 1}]
