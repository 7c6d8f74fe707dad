package nearwise;

import java.lang.reflect.Array;
import java.time.ZonedDateTime;
import java.time.temporal.Temporal;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.neo4j.graphdb.Node;

/** A procedure's arguments, as the service takes them. */
final class Call {
    private final String procedure;
    private final Map<String, Object> config;
    private final Map<String, Object> arguments = new HashMap<>();

    Call(String procedure, Map<String, Object> config) {
        this.procedure = procedure;
        this.config = new HashMap<>(config == null ? Map.of() : config);
        this.config.replaceAll(Call::option);
    }

    /** A call whose option of this name, if it is given, holds nodes. */
    static Call withNodes(String procedure, Map<String, Object> config, String option) {
        Map<String, Object> others = new HashMap<>(config == null ? Map.of() : config);
        Object chosen = others.remove(option);
        Call call = new Call(procedure, others);
        return chosen == null ? call : call.nodes(option, chosen);
    }

    Call text(String name, String keywords) {
        arguments.put(name, keywords);
        return this;
    }

    /** Keywords, a node, a map from id to score, or a list of nodes, of ids or of maps {node, score}. */
    Call nodes(String name, Object chosen) {
        if (chosen instanceof String keywords) {
            return text(name, keywords);
        }
        List<List<String>> nodes = new ArrayList<>();
        List<Object> ranks = new ArrayList<>();
        if (chosen instanceof Map<?, ?> scores) {
            scores.forEach((id, score) -> {
                nodes.add(nameOf(name, id));
                ranks.add(rankOf(name, score));
            });
        } else if (chosen instanceof List<?> items) {
            boolean ranked = items.stream().anyMatch(Map.class::isInstance);
            for (Object item : items) {
                nodes.add(nameOf(name, item instanceof Map<?, ?> pair ? pair.get("node") : item));
                if (ranked) {
                    ranks.add(item instanceof Map<?, ?> pair ? rankOf(name, pair.get("score")) : 1);
                }
            }
        } else {
            nodes.add(nameOf(name, chosen));
        }
        arguments.put(name, Map.of("nodes", nodes, "ranks", ranks));
        return this;
    }

    String procedure() {
        return procedure;
    }

    Map<String, Object> body(String database, Long commit) {
        Map<String, Object> body = new HashMap<>(Map.of("arguments", arguments, "config", config));
        body.put("database", database);
        body.put("commit", commit);
        return body;
    }

    private static List<String> nameOf(String argument, Object item) {
        if (item instanceof Node node) {
            return List.of(node.getElementId(), RowMapper.idOf(node));
        }
        if (item instanceof String id) {
            return List.of(id, id);
        }
        throw new NearwiseException(
                argument + " takes keywords, a node, or a list of nodes, of ids or of maps {node, score}; not " + item);
    }

    private static Number rankOf(String argument, Object score) {
        if (score instanceof Number number) {
            return number;
        }
        throw new NearwiseException("a score in " + argument + " must be a number, not " + score);
    }

    /** The value as JSON can hold it. Only where has maps, and dates, which the service reads from ISO 8601 text. */
    private static Object option(String name, Object value) {
        if (value == null || value instanceof String || value instanceof Number || value instanceof Boolean) {
            return value;
        }
        if (value instanceof List<?> items) {
            return items.stream().map(item -> option(name, item)).toList();
        }
        if (name.equals("where") && value.getClass().isArray()) { // a list that was read from a property
            IntStream places = IntStream.range(0, Array.getLength(value));
            return places.mapToObj(at -> option(name, Array.get(value, at))).toList();
        }
        if (name.equals("where") && value instanceof Map<?, ?> conditions) {
            Map<Object, Object> converted = new HashMap<>(conditions);
            converted.replaceAll((key, item) -> option(name, item));
            return converted;
        }
        if (name.equals("where") && value instanceof Temporal) {
            return (value instanceof ZonedDateTime zoned ? zoned.toOffsetDateTime() : value).toString();
        }
        throw new NearwiseException("the option " + name + " cannot be " + value);
    }
}
