"""The optional model, by which `ask` matches words to the schema by meaning: `film` to `Movie`, say.

A word's vector is the mean of a transformer's token vectors, as in Reimers and Gurevych, "Sentence-BERT". A model that
has BERT weights runs on NumPy, which is quick enough for single words. Any other needs an ONNX file, for ONNX Runtime.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...errors import SettingsError

_ONNX_FILES = ("onnx/model.onnx", "model.onnx")
_WEIGHTS_FILE = "model.safetensors"
_MOST_TOKENS = 16

Encoder = Callable[[Array, Array], Array]  # from token numbers and their mask to a vector for each token


class WordModel:
    def __init__(self, tokenizer: Any, encoder: Encoder) -> None:
        # From version 1 of the library, a tokenizer is compiled before it encodes.
        self._tokenizer, self._encoder = tokenizer.compile() if hasattr(tokenizer, "compile") else tokenizer, encoder
        self._vectors = lru_cache(4096)(self._embed)

    def cosines(self, word: str, others: tuple[str, ...]) -> list[float]:
        return list((self._vectors(others) @ self._vectors((word,))[0]).tolist())

    def _embed(self, words: Sequence[str]) -> Array:
        tokens, mask = np.zeros((2, len(words), _MOST_TOKENS), np.int64)
        for row, encoding in enumerate(map(self._tokenizer.encode, words)):
            own = np.compress(encoding.attention_mask, encoding.ids)[:_MOST_TOKENS]  # without the file's own padding
            tokens[row, : len(own)], mask[row, : len(own)] = own, 1
        tokens, mask = tokens[:, mask.any(axis=0)], mask[:, mask.any(axis=0)]
        sums = (self._encoder(tokens, mask) * mask[..., None]).sum(axis=1)
        vectors: Array = sums / np.linalg.norm(sums, axis=1, keepdims=True)
        return vectors


@cache
def word_model(name: str) -> WordModel:
    """The model in this folder, or of this name on the Hugging Face Hub."""
    try:
        from tokenizers import Tokenizer

        for fetch in (False, True):  # what is on this machine already serves without asking the Hub
            if (tokenizer := _file(name, "tokenizer.json", fetch)) and (encoder := _encoder(name, fetch)):
                return WordModel(Tokenizer.from_file(str(tokenizer)), encoder)
    except ImportError as error:
        raise SettingsError(
            f"[ask] model needs {error.name}: install nearwise with its `semantic` extra "
            "(in a clone: pip install '.[semantic]')"
        ) from None
    except Exception as error:  # each library has errors of its own for a file that it cannot read
        raise SettingsError(f"[ask] model {name!r} cannot be used: {str(error).partition(chr(10))[0]}") from None
    raise SettingsError(
        f"[ask] model {name!r} is neither a folder nor a reachable model on the Hugging Face Hub "
        f"that has tokenizer.json, and {_ONNX_FILES[0]} or {_WEIGHTS_FILE}"
    )


def _encoder(name: str, fetch: bool) -> Encoder | None:
    config = _file(name, "config.json", fetch)
    if config and _is_bert(config) and (weights := _file(name, _WEIGHTS_FILE, fetch)):
        from .bert import Bert

        return Bert(config, weights)
    for file in _ONNX_FILES:
        if path := _file(name, file, fetch):
            return _onnx_encoder(path)
    return None


def _is_bert(config: Path) -> bool:
    return bool(json.loads(config.read_text(encoding="utf-8")).get("model_type") == "bert")


def _onnx_encoder(path: Path) -> Encoder:
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])
    wanted = [each.name for each in session.get_inputs()]

    def encode(tokens: Array, mask: Array) -> Array:
        given = {"input_ids": tokens, "attention_mask": mask, "token_type_ids": np.zeros_like(tokens)}
        vectors: Array = session.run(None, {name: given[name] for name in wanted})[0]
        return vectors

    return encode


def _file(name: str, file: str, fetch: bool) -> Path | None:
    if (folder := Path(name).expanduser()).is_dir() or folder.is_absolute() or name.startswith("."):
        return folder / file if (folder / file).is_file() else None
    from huggingface_hub import hf_hub_download
    from huggingface_hub.errors import EntryNotFoundError, RepositoryNotFoundError

    try:
        return Path(hf_hub_download(name, file, local_files_only=not fetch))
    except (EntryNotFoundError, RepositoryNotFoundError):
        return None
