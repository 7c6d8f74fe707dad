package nearwise;

import org.neo4j.configuration.Config;
import org.neo4j.graphdb.config.Setting;
import org.neo4j.kernel.extension.ExtensionFactory;
import org.neo4j.kernel.extension.ExtensionType;
import org.neo4j.kernel.extension.context.ExtensionContext;
import org.neo4j.kernel.lifecycle.Lifecycle;
import org.neo4j.kernel.lifecycle.LifecycleAdapter;

/** Receives the server's configuration at its start, so that the procedures need not run unrestricted to read it. */
public class Extension extends ExtensionFactory<Extension.Dependencies> {
    private static volatile Config configuration;

    /** What Neo4j hands over. */
    public interface Dependencies {
        Config config();
    }

    public Extension() {
        super(ExtensionType.GLOBAL, "nearwise");
    }

    @Override
    public Lifecycle newInstance(ExtensionContext context, Dependencies dependencies) {
        configuration = dependencies.config();
        return new LifecycleAdapter();
    }

    static <T> T setting(Setting<T> setting) {
        if (configuration == null) {
            throw new NearwiseException("the plugin was not loaded at the server's start; restart Neo4j");
        }
        return configuration.get(setting);
    }
}
