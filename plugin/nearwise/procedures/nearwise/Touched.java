package nearwise;

import org.eclipse.collections.impl.set.mutable.primitive.LongHashSet;
import org.neo4j.graphdb.Entity;
import org.neo4j.graphdb.Node;
import org.neo4j.graphdb.event.LabelEntry;
import org.neo4j.graphdb.event.PropertyEntry;
import org.neo4j.graphdb.event.TransactionData;

/** The user's nodes and relationships that one transaction touches. What nearwise publishes does not count. */
final class Touched {
    private static final String OWN_PREFIX = "_nw";
    private static final String ID = "_nw_id";

    private final long[] ids;

    private Touched(long[] ids) {
        this.ids = ids;
    }

    /** Never throws, since that would fail the writer's commit, or report a commit that was made as failed. */
    @SuppressWarnings("checkstyle:IllegalCatch")
    static Touched by(TransactionData data, int limit) {
        try {
            return new Touched(new Collector(limit).collect(data));
        } catch (RuntimeException | LinkageError | OutOfMemoryError e) {
            return new Touched(null);
        }
    }

    /** Twice a node's id, or twice a relationship's id plus one. Null if they were too many, or could not be read. */
    long[] ids() {
        return ids;
    }

    static boolean isNode(long id) {
        return (id & 1) == 0;
    }

    static long plain(long id) {
        return id >> 1;
    }

    private static final class Collector {
        private final LongHashSet found = new LongHashSet();
        private final LongHashSet ownNodes = new LongHashSet();
        private final int limit;

        Collector(int limit) {
            this.limit = limit;
        }

        long[] collect(TransactionData data) {
            data.assignedLabels().forEach(this::addLabelled);
            data.removedLabels().forEach(this::addLabelled);
            data.createdNodes().forEach(this::addWhole);
            data.deletedNodes().forEach(this::addWhole);
            data.createdRelationships().forEach(this::add);
            data.deletedRelationships().forEach(this::add);
            data.assignedNodeProperties().forEach(this::addOwner);
            data.removedNodeProperties().forEach(this::addOwner);
            data.assignedRelationshipProperties().forEach(this::addOwner);
            data.removedRelationshipProperties().forEach(this::addOwner);
            return found.toArray();
        }

        private void addLabelled(LabelEntry entry) {
            if (entry.label().name().startsWith(OWN_PREFIX)) {
                put(ownNodes, entry.node());
            } else {
                add(entry.node());
            }
        }

        private void addWhole(Node node) {
            if (!ownNodes.contains(tagged(node))) {
                add(node);
            }
        }

        private void addOwner(PropertyEntry<? extends Entity> entry) {
            if (!entry.key().startsWith(OWN_PREFIX) || entry.key().equals(ID)) {
                add(entry.entity());
            }
        }

        private void add(Entity entity) {
            put(found, entity);
        }

        private void put(LongHashSet set, Entity entity) {
            if (set.add(tagged(entity)) && set.size() > limit) {
                throw new IllegalStateException("the transaction is larger than the feed");
            }
        }

        @SuppressWarnings("removal") // clients read by id(), which is quicker than by element id
        private static long tagged(Entity entity) {
            return entity.getId() << 1 | (entity instanceof Node ? 0 : 1);
        }
    }
}
