package nearwise;

import static org.neo4j.configuration.SettingImpl.newBuilder;

import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import org.neo4j.configuration.Description;
import org.neo4j.configuration.GraphDatabaseSettings;
import org.neo4j.configuration.SettingConstraints;
import org.neo4j.configuration.SettingValueParsers;
import org.neo4j.configuration.SettingsDeclaration;
import org.neo4j.graphdb.config.Setting;

/** Our lines of neo4j.conf. The token is in a file of its own, since SHOW SETTINGS and the logs show the rest. */
public class Settings implements SettingsDeclaration {
    @Description("The address of `nearwise serve`.")
    public static final Setting<URI> URL =
            newBuilder("dbms.nearwise.url", SettingValueParsers.URI, URI.create("http://127.0.0.1:7373")).build();

    @Description("The file that holds the service's token.")
    public static final Setting<Path> TOKEN_FILE =
            newBuilder("dbms.nearwise.token_file", SettingValueParsers.PATH, Path.of("conf", "nearwise.token"))
                    .setDependency(GraphDatabaseSettings.neo4j_home)
                    .immutable()
                    .build();

    @Description("How long a search waits for the service.")
    public static final Setting<Duration> TIMEOUT =
            newBuilder("dbms.nearwise.timeout", SettingValueParsers.DURATION, Duration.ofMinutes(5)).build();

    @Description("How many ids the change feed of a database holds, at 8 bytes each. 0 switches it off.")
    public static final Setting<Integer> FEED_SIZE =
            newBuilder("dbms.nearwise.feed_size", SettingValueParsers.INT, 500_000)
                    .addConstraint(SettingConstraints.range(0, 100_000_000))
                    .build();
}
