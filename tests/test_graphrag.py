"""The retriever, inside the real neo4j-graphrag."""

import pytest
from neo4j_graphrag.generation import GraphRAG
from neo4j_graphrag.llm import LLMInterfaceV2, LLMResponse
from neo4j_graphrag.retrievers import VectorRetriever

import nearwise
from nearwise.demo import FILMS
from nearwise.graphrag import NearwiseRetriever


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    with nearwise.open(tmp_path_factory.mktemp("films")) as db:
        db.load(FILMS)
        yield db


def scored(result):
    return [(item.metadata["id"], item.metadata["score"]) for item in result.items]


def test_the_text_has_no_embedding_in_any_form(tmp_path):
    vector = [0.125] * 64
    with nearwise.open(tmp_path) as db:
        with db.edit() as graph:
            graph.add_node("a", "Chunk", name="alpha", at=[0.5, 2.5], floats=vector, written=str(vector), packed=b"x")
        [item] = NearwiseRetriever(db, "rank").search(query_text="alpha").items
    assert item.content == "alpha (Chunk): at: [0.5, 2.5]"


def test_a_question_is_answered_with_its_evidence(db):
    question = "Who directed the movies that Nicolas Cage acted in?"
    result = NearwiseRetriever(db, "ask").search(query_text=question, top_k=3)
    assert scored(result) == [(hit.id, hit.score) for hit in db.ask(question, limit=3)]
    assert all("Nicolas Cage -ACTED_IN->" in item.content and "-DIRECTED->" in item.content for item in result.items)
    assert result.metadata["reading"] == str(db.ask(question).reading)


def test_a_question_is_ranked_by_the_words_that_the_graph_has(db):
    result = NearwiseRetriever(db, label="Person").search(query_text="Who is behind Smaug's dragon, zzyzx?", top_k=3)
    keywords = result.metadata["keywords"]
    assert "dragon" in keywords.split()
    assert not {"Who", "is", "s", "zzyzx"} & set(keywords.split())
    assert scored(result) == [(hit.id, hit.score) for hit in db.rank(keywords, require="any", label="Person", limit=3)]
    assert NearwiseRetriever(db).search(query_text="What is a zzyzx?").items == []


@pytest.mark.parametrize("search", ["ask", "rank"])
def test_hits_pass_both_the_retrievers_where_and_a_questions_filters(search, db):
    retriever = NearwiseRetriever(db, search, where={"year": {"$gte": 1980}})
    result = retriever.search(query_text="movies of John Travolta", filters={"year": {"$lt": 1990}})
    assert result.items
    assert all(1980 <= db.node(id).properties["year"] < 1990 for id, _ in scored(result))
    with pytest.raises(nearwise.QueryError, match="takes no where"):
        NearwiseRetriever(db, "connect").search(query_text="Travolta Cage", filters={"year": 1997})


def test_a_tree_reaches_the_prompt_as_text(db):
    class Echo(LLMInterfaceV2):
        def invoke(self, input, **_):
            return LLMResponse(content=input[-1]["content"])

        async def ainvoke(self, input, **_):
            return self.invoke(input)

    rag = GraphRAG(NearwiseRetriever(db, "connect"), Echo("echo"))
    prompt = rag.search("How is Travolta related to Cage?", retriever_config={"top_k": 1}, return_context=False).answer
    assert "John Travolta -ACTED_IN-> Face/Off" in prompt
    assert "Face/Off (Movie): year: 1997; about: An FBI agent" in prompt


def test_it_is_a_tool_and_takes_keywords_of_ones_own(db):
    tool = NearwiseRetriever(db, keywords=lambda _: "disco").convert_to_tool("films", "Finds films.")
    assert scored(tool.execute(query_text="?", top_k=2)) == [(hit.id, hit.score) for hit in db.rank("disco", limit=2)]
    with pytest.raises(nearwise.QueryError, match="did you mean 'connect'"):
        NearwiseRetriever(db, "conect")


def test_a_vector_search_seeds_it(neo4j_driver):
    import networkx

    graph = networkx.path_graph(["a", "b", "c"], networkx.DiGraph)
    with nearwise.open(neo4j_driver) as db:
        db.load(graph)
        for statement in (
            "MATCH (a {name: 'a'}), (c {name: 'c'}) SET a:Chunk, a.vector = [1.0] + [x IN range(2, 100) | 0.0] "
            "CREATE (c)-[:RELATED]->(:Chunk {name: 'd', vector: [x IN range(1, 100) | 1.0]})",
            "CREATE VECTOR INDEX chunks FOR (n:Chunk) ON n.vector OPTIONS {indexConfig: {`vector.dimensions`: 100}}",
            "CALL db.awaitIndexes()",
        ):
            neo4j_driver.execute_query(statement)
        vectors, question = VectorRetriever(neo4j_driver, "chunks"), {"query_vector": [1.0] + [0.0] * 99}
        first, second = (record["score"] for record in vectors.get_search_results(**question).records)
        seeds = {"a": first, db.match("d")[0].id: second}

        result = NearwiseRetriever(db, seeds=vectors).search(**question)
        assert scored(result) == [(hit.id, hit.score) for hit in db.rank(seeds)]
        assert len(result.items) == 4
        [path] = NearwiseRetriever(db, "connect", seeds=vectors).search(**question).items
        assert path.metadata["score"] == pytest.approx(first * second / 9)
        assert "b -RELATED-> c" in path.content
        assert "vector" not in path.content
