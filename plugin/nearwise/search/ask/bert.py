"""The forward pass of BERT on NumPy (Devlin et al., "BERT: Pre-training of Deep Bidirectional Transformers").

It serves models that are published without an ONNX file, which would otherwise need PyTorch. A pass costs about two
multiplications for each token and weight: a few milliseconds for one word through MiniLM.
"""

from __future__ import annotations

import json
import math
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file
from scipy.special import erf, softmax

from ...core.arrays import Array


class Bert:
    def __init__(self, config: Path, weights: Path) -> None:
        self._config = json.loads(config.read_text(encoding="utf-8"))
        self._weights = {name.removeprefix("bert."): array for name, array in load_file(weights).items()}

    def __call__(self, tokens: Array, mask: Array) -> Array:
        """A vector for each token. `tokens` and `mask` have a row for each text."""
        word, position, kind = (
            self._weights[f"embeddings.{name}_embeddings.weight"] for name in ("word", "position", "token_type")
        )
        vectors = self._normalized(word[tokens] + position[: tokens.shape[1]] + kind[0], "embeddings")
        for layer in (f"encoder.layer.{number}" for number in range(self._config["num_hidden_layers"])):
            attended = self._linear(self._attention(vectors, mask, layer), f"{layer}.attention.output.dense")
            vectors = self._normalized(vectors + attended, f"{layer}.attention.output")
            hidden = self._linear(vectors, f"{layer}.intermediate.dense")
            hidden *= 0.5 * (1 + erf(hidden / math.sqrt(2)))  # GELU
            vectors = self._normalized(vectors + self._linear(hidden, f"{layer}.output.dense"), f"{layer}.output")
        return vectors

    def _attention(self, vectors: Array, mask: Array, layer: str) -> Array:
        by_head = (*vectors.shape[:2], self._config["num_attention_heads"], -1)
        query, key, value = (
            self._linear(vectors, f"{layer}.attention.self.{name}").reshape(by_head).swapaxes(1, 2)
            for name in ("query", "key", "value")
        )
        scores = np.where(mask[:, None, None, :], query @ key.swapaxes(2, 3) / math.sqrt(query.shape[-1]), -np.inf)
        attended: Array = (softmax(scores, axis=-1) @ value).swapaxes(1, 2).reshape(vectors.shape)
        return attended

    def _linear(self, vectors: Array, name: str) -> Array:
        result: Array = vectors @ self._weights[f"{name}.weight"].T + self._weights[f"{name}.bias"]
        return result

    def _normalized(self, vectors: Array, name: str) -> Array:
        centred = vectors - vectors.mean(axis=-1, keepdims=True)
        scaled = centred / np.sqrt(centred.var(axis=-1, keepdims=True) + self._config["layer_norm_eps"])
        result: Array = scaled * self._weights[f"{name}.LayerNorm.weight"] + self._weights[f"{name}.LayerNorm.bias"]
        return result
