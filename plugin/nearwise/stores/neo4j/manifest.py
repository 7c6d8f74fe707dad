"""The node that says what nearwise has stored in a database, and the blocks that hold its files."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, TypedDict

import pyarrow as pa

from ...core.bundle import Bundle
from ...core.files import FORMAT, EncodedBundle, check_format, damaged, decode_bundle, verify
from ...core.parallel import Progress
from .client import Client, RunQuery

BLOCK = 1 << 20
_BLOCKS_A_QUERY = 8


class File(TypedDict):
    checksum: str
    size: int
    blocks: list[str]  # named by their content, so that a block which is there already is not sent again


@dataclass
class Manifest:
    """`indexes` holds, by name, each one's file, and the fingerprint of the graph that it was built from.

    `published` holds the property names and labels that each may have written. `cut_off` is true during a publish.
    """

    settings: Mapping[str, Any] = field(default_factory=dict)
    ledger: File | None = None
    indexes: dict[str, dict[str, Any]] = field(default_factory=dict)
    published: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    generation: int = 0
    cut_off: bool = False

    @classmethod
    def read(cls, client: Client) -> Manifest:
        for version, text in client.read("MATCH (m:_nw_Manifest) RETURN m._nw_format, m._nw_manifest LIMIT 1"):
            name = f"the _nw_Manifest node in {client.address}"
            check_format(name, version)
            try:
                manifest = cls(**json.loads(text))
                for entry in manifest.indexes.values():
                    entry["graph"] = entry.pop("updated_graph", entry["graph"])
                return manifest
            except (AttributeError, KeyError, TypeError, ValueError):
                remedy = "delete the node, then run `nearwise drop-index` and `nearwise index`"
                raise damaged(name, "it cannot be read", remedy) from None
        return cls()

    def write(self, run: RunQuery, **facts: Any) -> None:
        """The facts are properties for plain Cypher to read."""
        content = asdict(self)
        for entry in content["indexes"].values():
            if "steps" in entry["file"]:  # the first release knows no deltas, so it must take the index to be stale
                entry["graph"], entry["updated_graph"] = None, entry["graph"]
        facts |= {"_nw_format": FORMAT, "_nw_manifest": json.dumps(content)}
        run("MERGE (m:_nw_Manifest) SET m += $facts", facts=facts)

    def write_alone(self, client: Client) -> None:
        """Write it, and remove all facts."""

        def write(run: RunQuery) -> None:
            run("MATCH (m:_nw_Manifest) SET m = {}")
            self.write(run)

        client.transaction(write)

    def files(self) -> list[File]:
        return [file for file in (self.ledger, *(index["file"] for index in self.indexes.values())) if file]


def block_count(bundle: Bundle) -> int:
    return sum(array.nbytes for array in bundle.arrays.values()) // BLOCK + 1


def upload(client: Client, bundle: Bundle, progress: Progress, overwrite: bool = False) -> File:
    content = EncodedBundle(bundle)
    present, keys, waiting = {} if overwrite else stored_blocks(client), [], {}
    for block in _split(content):
        keys.append(hashlib.blake2b(block, digest_size=12).hexdigest())
        if keys[-1] not in present:
            waiting[keys[-1]] = pa.compress(block, "zstd", asbytes=True)
        if waiting and (len(waiting) == _BLOCKS_A_QUERY or len(keys) * BLOCK >= content.size):
            query = "UNWIND $blocks AS block MERGE (b:_nw_Block {_nw_key: block[0]}) SET b._nw_data = block[1]"
            client.write(query, blocks=list(waiting.items()))
            present |= dict.fromkeys(waiting, 0)
            waiting = {}
        if content.size > BLOCK:
            progress("Storing arrays in Neo4j", min(len(keys) * BLOCK, content.size), content.size)
    return File(checksum=content.checksum, size=content.size, blocks=keys)


def download(client: Client, name: str, file: File, remedy: str) -> Bundle:
    name, content = f"{name} in {client.address}", bytearray()
    for first in range(0, len(file["blocks"]), _BLOCKS_A_QUERY):
        keys = file["blocks"][first : first + _BLOCKS_A_QUERY]
        query = "MATCH (b:_nw_Block) WHERE b._nw_key IN $keys RETURN b._nw_key, b._nw_data"
        found = dict(map(tuple, client.read(query, keys=keys)))
        for key in keys:
            try:
                content += pa.decompress(found[key], min(BLOCK, file["size"] - len(content)), "zstd", asbytes=True)
            except (KeyError, TypeError, OSError, pa.ArrowException):
                raise damaged(name, f"its _nw_Block {key} is missing or altered", remedy) from None
    verify(bundle := decode_bundle(content, name, file["checksum"], remedy))
    return bundle


def delete_unused_blocks(client: Client, manifest: Manifest) -> None:
    listed = {key for file in manifest.files() for key in file["blocks"]}
    unused = [node for key, node in stored_blocks(client).items() if key not in listed]
    for first in range(0, len(unused), 32):
        client.write("MATCH (b:_nw_Block) WHERE id(b) IN $nodes DETACH DELETE b", nodes=unused[first : first + 32])


def stored_blocks(client: Client) -> dict[str, int]:
    """Neo4j's id of each block, by its key."""
    return dict(map(tuple, client.read("MATCH (b:_nw_Block) RETURN b._nw_key, id(b)")))


def _split(content: EncodedBundle) -> Iterator[bytes]:
    block = bytearray()
    for part in content:
        while len(block) + len(part) >= BLOCK:
            room = BLOCK - len(block)
            yield bytes(block) + part[:room]
            block, part = bytearray(), part[room:]
        block += part
    if block:
        yield bytes(block)
