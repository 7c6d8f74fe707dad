package nearwise;

import static org.neo4j.procedure.Mode.READ;
import static org.neo4j.procedure.Mode.WRITE;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.procedure.Context;
import org.neo4j.procedure.Description;
import org.neo4j.procedure.Name;
import org.neo4j.procedure.Procedure;
import org.neo4j.procedure.UserFunction;

/** What Cypher can call. Each asks the service, and looks its answer up in the caller's transaction. */
public class Procedures {
    @Context
    public GraphDatabaseService database;

    @Context
    public Transaction transaction;

    @Procedure(name = "nearwise.ask", mode = READ)
    @Description("The answer to a question, a few keywords or a paragraph, as a person typed it.")
    public Stream<RowMapper.Answer> ask(
            @Name("question") String question,
            @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return rows().answers(send(Call.withNodes("ask", config, "seeds").text("question", question)));
    }

    @Procedure(name = "nearwise.near", mode = READ)
    @Description("The Find nodes, ranked by how close they are to the Near nodes. Each set is keywords or nodes.")
    public Stream<RowMapper.Hit> near(
            @Name("find") Object find,
            @Name("near") Object near,
            @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return rows().hits(send(new Call("near", config).nodes("find", find).nodes("near", near)));
    }

    @Procedure(name = "nearwise.within", mode = READ)
    @Description("The nodes that match every keyword and can be reached from the start, by text relevance.")
    public Stream<RowMapper.Hit> within(
            @Name("start") Object start,
            @Name(value = "query", defaultValue = "") String query,
            @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return rows().hits(send(new Call("within", config).nodes("start", start).text("query", query)));
    }

    @Procedure(name = "nearwise.rank", mode = READ)
    @Description("The authorities on some keywords or nodes. An empty string gives the global rank.")
    public Stream<RowMapper.Hit> rank(
            @Name("query") Object query, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return rows().hits(send(new Call("rank", config).nodes("query", query)));
    }

    @Procedure(name = "nearwise.match", mode = READ)
    @Description("The nodes that match every keyword, by text relevance.")
    public Stream<RowMapper.Hit> match(
            @Name("query") String query, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return rows().hits(send(new Call("match", config).text("query", query)));
    }

    @Procedure(name = "nearwise.connect", mode = READ)
    @Description("Minimal trees that hold a match for every keyword.")
    public Stream<RowMapper.Tree> connect(
            @Name("query") String query, @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        return rows().trees(send(new Call("connect", config).text("query", query)));
    }

    @UserFunction("nearwise.distance")
    @Description("The distance between two nodes: infinite beyond max_distance, and null if either is null.")
    public Double distance(
            @Name("a") Object a,
            @Name("b") Object b,
            @Name(value = "config", defaultValue = "{}") Map<String, Object> config) {
        if (a == null || b == null) {
            return null;
        }
        return rows().distance(send(new Call("distance", config).nodes("a", a).nodes("b", b)));
    }

    @Procedure(name = "nearwise.status", mode = READ)
    @Description("Counts by label and type, the indexes, and whether they are stale.")
    public Stream<RowMapper.Status> status() {
        return Stream.of(rows().status(send(new Call("status", Map.of()))));
    }

    @Procedure(name = "nearwise.index", mode = WRITE)
    @Description("Builds the indexes of these kinds (near, within, rank, connect; default: all) that are not current.")
    public Stream<RowMapper.Report> index(@Name(value = "kinds", defaultValue = "[]") List<String> kinds) {
        // The service writes under its own login, so the caller first shows its right by a write that leaves nothing.
        transaction.createNode().delete();
        return Stream.of(RowMapper.report(send(new Call("index", Map.of("kinds", kinds == null ? List.of() : kinds)))));
    }

    @Procedure(name = "nearwise.changes", mode = READ)
    @Description("The ids of what has been touched since a cursor; null if unknown, or if they are more than limit.")
    public Stream<ChangeFeed.Changes> changes(
            @Name(value = "cursor", defaultValue = "") String cursor,
            @Name(value = "limit", defaultValue = "1000000") Long limit) {
        return Stream.ofNullable(FeedExtension.feedOf(database.databaseName()))
                .map(feed -> feed.since(cursor, limit == null ? Long.MAX_VALUE : limit));
    }

    private JsonNode send(Call call) {
        return Service.ask(call, database, transaction);
    }

    private RowMapper rows() {
        return new RowMapper(transaction);
    }
}
