package nearwise;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.neo4j.configuration.Config;
import org.neo4j.configuration.GraphDatabaseSettings;
import org.neo4j.dbms.api.DatabaseManagementService;
import org.neo4j.kernel.extension.ExtensionFactory;
import org.neo4j.kernel.extension.ExtensionType;
import org.neo4j.kernel.extension.context.ExtensionContext;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.kernel.lifecycle.Lifecycle;
import org.neo4j.kernel.lifecycle.LifecycleAdapter;

/** Gives a database a new change feed each time that it starts, before it takes any transaction. */
public class FeedExtension extends ExtensionFactory<FeedExtension.Dependencies> {
    private static final Map<String, ChangeFeed> FEEDS = new ConcurrentHashMap<>();

    /** What Neo4j hands over. */
    public interface Dependencies {
        Config config();

        DatabaseManagementService databases();

        GraphDatabaseAPI database();
    }

    public FeedExtension() {
        super(ExtensionType.DATABASE, "nearwise-feed");
    }

    @Override
    public Lifecycle newInstance(ExtensionContext context, Dependencies dependencies) {
        String name = dependencies.database().databaseName();
        int size = dependencies.config().get(Settings.FEED_SIZE);
        if (size == 0 || name.equals(GraphDatabaseSettings.SYSTEM_DATABASE_NAME)) {
            return new LifecycleAdapter();
        }
        return new LifecycleAdapter() {
            @Override
            public void start() {
                ChangeFeed feed = new ChangeFeed(size);
                dependencies.databases().registerTransactionEventListener(name, feed);
                FEEDS.put(name, feed);
            }

            @Override
            public void stop() {
                ChangeFeed feed = FEEDS.remove(name);
                if (feed != null) {
                    dependencies.databases().unregisterTransactionEventListener(name, feed);
                }
            }
        };
    }

    /** Null if the feed is switched off. */
    static ChangeFeed feedOf(String database) {
        return FEEDS.get(database);
    }
}
