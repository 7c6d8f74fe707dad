package nearwise;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.HttpURLConnection;
import java.net.Proxy;
import java.net.SocketTimeoutException;
import java.net.URI;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.neo4j.exceptions.UnsatisfiedDependencyException;
import org.neo4j.graphdb.GraphDatabaseService;
import org.neo4j.graphdb.Result;
import org.neo4j.graphdb.Transaction;
import org.neo4j.kernel.internal.GraphDatabaseAPI;
import org.neo4j.storageengine.api.TransactionIdStore;

/** Asks the service. HttpURLConnection keeps its connections, and is quicker at this than HttpClient. */
final class Service {
    static final ObjectMapper JSON = new ObjectMapper();

    private static final int CONNECT_MILLISECONDS = 5_000;
    private static final int OTHER_DATABASE = 421;
    private static final String START = "run `nearwise neo4j start`, or `nearwise serve` beside a server of your own";
    private static final Map<String, String> DATABASE_IDS = new ConcurrentHashMap<>();

    private record Reply(int status, JsonNode body) {}

    private Service() {}

    static JsonNode ask(Call call, GraphDatabaseService database, Transaction transaction) {
        Long commit = latestCommit(database);
        String known = DATABASE_IDS.get(database.databaseName());
        Reply reply = known == null ? null : post(call, known, commit);
        if (reply == null || reply.status() == OTHER_DATABASE) { // a database can be made anew under its old name
            try (Result result = transaction.execute("CALL db.info() YIELD id RETURN id")) {
                String id = (String) result.next().get("id");
                DATABASE_IDS.put(database.databaseName(), id);
                reply = post(call, id, commit);
            }
        }
        if (reply.status() != HttpURLConnection.HTTP_OK) {
            throw new NearwiseException(reply.body().path("error").asText("the service answered " + reply.status()));
        }
        return reply.body();
    }

    /** With this, the service need not ask Neo4j whether anything has changed. It is no public API, so it may fail. */
    private static Long latestCommit(GraphDatabaseService database) {
        try {
            var parts = ((GraphDatabaseAPI) database).getDependencyResolver();
            return parts.resolveDependency(TransactionIdStore.class).getLastCommittedTransactionId();
        } catch (ClassCastException | IllegalArgumentException | UnsatisfiedDependencyException | LinkageError e) {
            return null;
        }
    }

    private static Reply post(Call call, String databaseId, Long commit) {
        URI service = Extension.setting(Settings.URL);
        try {
            HttpURLConnection connection = open(service, call.procedure());
            try (OutputStream output = connection.getOutputStream()) {
                output.write(JSON.writeValueAsBytes(call.body(databaseId, commit)));
            }
            int status = connection.getResponseCode();
            if (status == HttpURLConnection.HTTP_UNAUTHORIZED) {
                connection.disconnect();
                throw new NearwiseException("the service has another token; start it with the one in "
                        + Settings.TOKEN_FILE.name());
            }
            boolean failed = status >= HttpURLConnection.HTTP_BAD_REQUEST;
            try (InputStream input = failed ? connection.getErrorStream() : connection.getInputStream()) {
                return new Reply(status, JSON.readTree(input == null ? new byte[0] : input.readAllBytes()));
            }
        } catch (JsonProcessingException e) {
            throw new NearwiseException("what answers at " + service + " is not the nearwise service; " + START);
        } catch (SocketTimeoutException e) {
            throw new NearwiseException("the nearwise service at " + service + " did not answer in time; see its log");
        } catch (IOException e) {
            throw new NearwiseException(
                    "cannot reach the nearwise service at " + service + " (" + e.getMessage() + "); " + START);
        }
    }

    private static HttpURLConnection open(URI service, String procedure) throws IOException {
        String base = service.toString();
        URI address = URI.create(base + (base.endsWith("/") ? "" : "/") + "procedures/" + procedure);
        if (!base.startsWith("http://") && !base.startsWith("https://")) {
            throw new NearwiseException(Settings.URL.name() + " must start with http:// or https://");
        }
        HttpURLConnection it = (HttpURLConnection) address.toURL().openConnection(Proxy.NO_PROXY);
        long patience = procedure.equals("index") ? 0 : Extension.setting(Settings.TIMEOUT).toMillis();
        it.setConnectTimeout(CONNECT_MILLISECONDS);
        it.setReadTimeout((int) Math.min(patience, Integer.MAX_VALUE));
        it.setInstanceFollowRedirects(false);
        it.setRequestProperty("Authorization", "Bearer " + token());
        it.setRequestProperty("Content-Type", "application/json");
        it.setDoOutput(true);
        return it;
    }

    /** Read for each call, so that a new token needs no restart of Neo4j. */
    private static String token() {
        Path file = Extension.setting(Settings.TOKEN_FILE);
        try {
            String token = Files.readString(file).strip();
            if (token.isEmpty() || !token.chars().allMatch(letter -> letter > ' ' && letter <= '~')) {
                throw new NearwiseException(file + " must hold the service's token, and nothing else");
            }
            return token;
        } catch (AccessDeniedException e) {
            throw new NearwiseException("Neo4j's user may not read " + file + "; let it read that file");
        } catch (IOException e) {
            throw new NearwiseException("cannot read the service's token from " + file
                    + "; run `nearwise neo4j start`, or set " + Settings.TOKEN_FILE.name() + " in neo4j.conf");
        }
    }
}
