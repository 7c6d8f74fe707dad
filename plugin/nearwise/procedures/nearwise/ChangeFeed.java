package nearwise;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.WeakHashMap;
import org.eclipse.collections.impl.set.mutable.primitive.LongHashSet;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Transaction;
import org.neo4j.graphdb.event.TransactionData;
import org.neo4j.graphdb.event.TransactionEventListener;

/**
 * The ids of the nodes and relationships that one database's latest commits touched, in a ring buffer.
 *
 * <p>A cursor is this feed's name and a count of the ids that it has taken in. Transaction ids would not do: they have
 * gaps, and arrive out of order. A commit can be seen before {@link #afterCommit} runs, so a reader is also given the
 * ids of the commits that are under way. It is given those again later, and never waits for a writer.
 */
public final class ChangeFeed implements TransactionEventListener<Touched> {
    private final String name = UUID.randomUUID().toString();
    private final long[] ring;
    // Weak, so that a transaction which Neo4j never reports on again is forgotten.
    private final Set<Touched> committing = Collections.newSetFromMap(new WeakHashMap<>());
    private long count;
    private long completeFrom; // no earlier cursor can be served

    /** What `nearwise.changes` yields. The lists are null if the feed cannot tell what has changed. */
    public record Changes(String cursor, List<Long> nodes, List<Long> relationships) {}

    ChangeFeed(int size) {
        ring = new long[size];
    }

    @Override
    public Touched beforeCommit(TransactionData data, Transaction transaction, GraphDatabaseService database) {
        Touched touched = Touched.by(data, ring.length);
        synchronized (this) {
            committing.add(touched);
        }
        return touched;
    }

    @Override
    public void afterCommit(TransactionData data, Touched before, GraphDatabaseService database) {
        // Asked again, since a trigger that ran after us may have created or deleted more.
        long[] ids = Touched.by(data, ring.length).ids();
        synchronized (this) {
            if (ids == null) {
                count++;
                completeFrom = count;
            } else {
                for (long id : ids) {
                    ring[(int) (count++ % ring.length)] = id;
                }
            }
            committing.remove(before);
        }
    }

    @Override
    public synchronized void afterRollback(TransactionData data, Touched before, GraphDatabaseService database) {
        committing.remove(before);
    }

    /** What has been touched since the cursor, unless that is more than `limit` nodes and relationships. */
    Changes since(String cursor, long limit) {
        List<long[]> parts = new ArrayList<>();
        String next;
        synchronized (this) { // writers wait for this, so it only copies
            next = name + ":" + count;
            parts.add(entriesFrom(positionOf(cursor)));
            committing.forEach(touched -> parts.add(touched.ids()));
        }
        if (parts.contains(null)) {
            return new Changes(next, null, null);
        }
        LongHashSet distinct = new LongHashSet();
        parts.forEach(distinct::addAll);
        if (distinct.size() > limit) {
            return new Changes(next, null, null);
        }
        Changes changes = new Changes(next, new ArrayList<>(), new ArrayList<>());
        for (long id : distinct.toSortedArray()) {
            (Touched.isNode(id) ? changes.nodes() : changes.relationships()).add(Touched.plain(id));
        }
        return changes;
    }

    private long positionOf(String cursor) {
        String position = cursor != null && cursor.startsWith(name + ":") ? cursor.substring(name.length() + 1) : "";
        return position.matches("[0-9]{1,18}") ? Long.parseLong(position) : -1;
    }

    private long[] entriesFrom(long position) {
        if (position < Math.max(completeFrom, count - ring.length) || position > count) {
            return null;
        }
        long[] entries = new long[(int) (count - position)];
        int first = (int) (position % ring.length);
        int beforeWrap = Math.min(entries.length, ring.length - first);
        System.arraycopy(ring, first, entries, 0, beforeWrap);
        System.arraycopy(ring, 0, entries, beforeWrap, entries.length - beforeWrap);
        return entries;
    }
}
