"""How deep and how large a document may be. Each limit is far above real files."""

from ..values import MAX_VALUE_BYTES

MAX_DEPTH = 200
MAX_TAG_BYTES = 16 << 20
MAX_ENTITY_LENGTH = 1 << 20
MAX_ENTITY_DEPTH = 32
MAX_NESTED_ENTITIES = 2_000
MAX_ENTITY_FILES = 10_000

TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep; flatten the document"
TOO_LARGE = f"a value is larger than {MAX_VALUE_BYTES >> 20} MB; shorten or split it"
