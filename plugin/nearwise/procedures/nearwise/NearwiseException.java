package nearwise;

/** A failed call. It has no cause, since Neo4j would show the caller that in place of the message. */
final class NearwiseException extends RuntimeException {
    private static final long serialVersionUID = 1L;

    NearwiseException(String message) {
        super(message);
    }
}
