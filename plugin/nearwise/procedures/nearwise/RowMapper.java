package nearwise;

import com.fasterxml.jackson.core.type.TypeReference;
import com.fasterxml.jackson.databind.JsonNode;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.neo4j.graphdb.Label;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.NotFoundException;
import org.neo4j.graphdb.Path;
import org.neo4j.graphdb.Relationship;
import org.neo4j.graphdb.ResourceIterable;
import org.neo4j.graphdb.Transaction;

/** Turns the service's answers into rows. Whatever the caller's transaction cannot find is left out. */
public final class RowMapper {
    private final Transaction transaction;

    public record Hit(
            Node node, double score, Path path, List<Map<String, Object>> reasons, String method, boolean stale) {}

    public record Answer(
            Node node,
            double score,
            Path path,
            List<Map<String, Object>> reasons,
            Map<String, Object> reading,
            List<String> notes,
            String method,
            boolean complete,
            boolean stale) {}

    public record Tree(
            Node root,
            List<Node> nodes,
            List<Relationship> relationships,
            double score,
            String method,
            boolean complete,
            boolean stale) {}

    public record Status(
            long nodes,
            long relationships,
            Map<String, Object> labels,
            Map<String, Object> types,
            Map<String, Object> indexes,
            boolean stale) {}

    public record Report(List<String> built, List<String> kept, List<String> notes, long written) {}

    RowMapper(Transaction transaction) {
        this.transaction = transaction;
    }

    Stream<Hit> hits(JsonNode answer) {
        String method = answer.get("method").asText();
        boolean stale = answer.get("stale").asBoolean();
        return each(answer.get("rows"), row -> {
            Path path = row.has("path") ? found(this::path, row.get("path")).orElse(null) : null;
            var reasons = row.has("reasons") ? each(row.get("reasons"), this::reason).toList() : null;
            return new Hit(node(row.get("node")), row.get("score").asDouble(), path, reasons, method, stale);
        });
    }

    /** The reading quotes values of the graph, so it is null unless the caller can read them. */
    Stream<Answer> answers(JsonNode answer) {
        boolean readable = stream(answer.get("quoted")).allMatch(value -> found(this::node, value.get(0))
                .filter(node -> node.hasProperty(value.get(1).asText())).isPresent());
        Map<String, Object> reading =
                readable ? Service.JSON.convertValue(answer.get("reading"), new TypeReference<>() {}) : null;
        List<String> notes = stream(answer.get("notes")).map(JsonNode::asText).toList();
        boolean complete = answer.get("complete").asBoolean();
        return hits(answer).map(hit -> new Answer(hit.node(), hit.score(), hit.path(), hit.reasons(), reading, notes,
                hit.method(), complete, hit.stale()));
    }

    Stream<Tree> trees(JsonNode answer) {
        String method = answer.get("method").asText();
        boolean complete = answer.get("complete").asBoolean();
        boolean stale = answer.get("stale").asBoolean();
        return each(answer.get("rows"), row -> {
            List<Node> nodes = nodes(row);
            double score = row.get("score").asDouble();
            return new Tree(nodes.get(0), nodes, relationships(row, nodes), score, method, complete, stale);
        });
    }

    Double distance(JsonNode answer) {
        double distance = answer.get("distance").asDouble(Double.POSITIVE_INFINITY);
        return found(this::nodes, answer).map(both -> distance).orElse(null);
    }

    /** The counts are taken here, since the service's would include what the caller may not read. */
    Status status(JsonNode answer) {
        Map<String, Long> labels = new TreeMap<>();
        Map<String, Long> types = new TreeMap<>();
        long count = 0;
        try (ResourceIterable<Node> nodes = transaction.getAllNodes();
                ResourceIterable<Relationship> relationships = transaction.getAllRelationships()) {
            for (Node node : nodes) {
                List<String> names = stream(node.getLabels()).map(Label::name).toList();
                if (names.stream().noneMatch(name -> name.startsWith("_nw"))) {
                    names.forEach(name -> labels.merge(name, 1L, Long::sum));
                    count++;
                }
            }
            relationships.forEach(each -> types.merge(each.getType().name(), 1L, Long::sum));
        }
        long links = types.values().stream().mapToLong(Long::longValue).sum();
        Map<String, Object> indexes = Service.JSON.convertValue(answer.get("indexes"), new TypeReference<>() {});
        boolean stale = answer.get("stale").asBoolean();
        return new Status(count, links, new TreeMap<>(labels), new TreeMap<>(types), indexes, stale);
    }

    static Report report(JsonNode answer) {
        Function<String, List<String>> texts = name -> stream(answer.get(name)).map(JsonNode::asText).toList();
        long written = answer.get("written").asLong();
        return new Report(texts.apply("built"), texts.apply("kept"), texts.apply("notes"), written);
    }

    static String idOf(Node node) {
        return node.getProperty("_nw_id", null) instanceof String id ? id : node.getElementId();
    }

    private Map<String, Object> reason(JsonNode reason) {
        String measure = reason.hasNonNull("distance") ? "distance" : "share";
        return Map.of("node", node(reason.get("node")), measure, reason.get(measure).asDouble());
    }

    private Path path(JsonNode path) {
        List<Node> nodes = nodes(path);
        return new Walk(nodes, relationships(path, nodes));
    }

    private List<Node> nodes(JsonNode part) {
        return stream(part.get("nodes")).map(this::node).toList();
    }

    /** Neo4j reuses element ids, so the node must also have the id that the service knows it by. */
    private Node node(JsonNode name) {
        String element = name.get(0).asText();
        String id = name.get(1).asText();
        Node node = transaction.getNodeByElementId(element);
        if (!id.equals(element) && !id.equals(idOf(node))) {
            throw new NotFoundException(element);
        }
        return node;
    }

    private List<Relationship> relationships(JsonNode part, List<Node> ends) {
        List<Relationship> relationships = new ArrayList<>();
        for (JsonNode name : part.get("relationships")) {
            Relationship it = transaction.getRelationshipByElementId(name.get(0).asText());
            if (!it.getType().name().equals(name.get(1).asText()) || !ends.containsAll(List.of(it.getNodes()))) {
                throw new NotFoundException(name.get(0).asText());
            }
            relationships.add(it);
        }
        return relationships;
    }

    /** All are looked up at once, before the rest of the query can change them. */
    private static <T> Stream<T> each(JsonNode items, Function<JsonNode, T> lookUp) {
        return stream(items).flatMap(item -> found(lookUp, item).stream()).toList().stream();
    }

    private static <T> Optional<T> found(Function<JsonNode, T> lookUp, JsonNode item) {
        try {
            return Optional.of(lookUp.apply(item));
        } catch (NotFoundException e) {
            return Optional.empty();
        }
    }

    private static <T> Stream<T> stream(Iterable<T> items) {
        return StreamSupport.stream(items.spliterator(), false);
    }
}
