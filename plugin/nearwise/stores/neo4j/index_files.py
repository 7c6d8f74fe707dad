"""An index's file in Neo4j: whole, or as the last whole file and the deltas of the updates since."""

from __future__ import annotations

from typing import Any

from ...core.bundle import Bundle
from ...core.files import EncodedBundle, damaged, is_sound
from ...core.parallel import Progress
from .client import Client
from .manifest import BLOCK, File, download, stored_blocks, upload

LEAST_SIZE = BLOCK  # a smaller file is one write either way
MOST_DELTAS, MOST_SHARE = 32, 0.5  # a new client applies them all; together they take at most this share of the file


def upload_update(client: Client, bundle: Bundle, old: Bundle, old_file: File, progress: Progress) -> dict[str, Any]:
    """A `File` for the bundle, which may have `steps`: a whole file and deltas, each with the checksum it gives."""
    from ...core.deltas import delta_between

    stored: dict[str, Any] = {**old_file}
    steps = stored.get("steps", [{**old_file, "gives": old_file["checksum"]}])
    if (
        old_file["size"] > LEAST_SIZE
        and len(steps) <= MOST_DELTAS
        and stored_blocks(client).keys() >= {*old_file["blocks"]}
    ):
        content, delta = EncodedBundle(bundle), delta_between(old, bundle)
        if sum(step["size"] for step in steps[1:]) + EncodedBundle(delta).size <= MOST_SHARE * content.size:
            steps = [*steps, {**upload(client, delta, progress), "gives": content.checksum}]
            blocks = [key for step in steps for key in step["blocks"]]
            return {"checksum": content.checksum, "size": content.size, "blocks": blocks, "steps": steps}
    return {**upload(client, bundle, progress)}


def download_index(client: Client, name: str, file: Any, held: Bundle | None, held_checksum: str | None) -> Bundle:
    """A client that holds an earlier step's bundle reads only the deltas after it."""
    name, remedy = f"the {name} index", "run `nearwise index`"
    if not (steps := file.get("steps")):
        return download(client, name, file, remedy)
    from ...core.deltas import with_delta

    checksums = [step["gives"] for step in steps]
    if held and held_checksum in checksums and is_sound(held):
        bundle, done = held, checksums.index(held_checksum)
    else:
        bundle, done = download(client, name, steps[0], remedy), 0
    for step in steps[done + 1 :]:
        bundle = with_delta(bundle, download(client, name, step, remedy))
    if EncodedBundle(bundle).checksum != file["checksum"]:
        raise damaged(f"{name} in {client.address}", "its deltas do not give the file that the manifest lists", remedy)
    return bundle
