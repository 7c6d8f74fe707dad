"""The `label` option, which may be written as a keyword is: in any case, singular or plural."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Bools
from ...errors import QueryError, did_you_mean
from ...text.grammar import Keyword
from .view import View


def labels_named(view: View, label: str) -> Sequence[str]:
    labels = view.text.labels_named(Keyword(label, label=label.removeprefix(":"))) if isinstance(label, str) else ()
    if not labels and view.snapshot.size:
        raise QueryError(f"no node has the label {label!r}{did_you_mean(str(label), view.snapshot.labels)}")
    return labels


def label_mask(view: View, labels: Sequence[str]) -> Bools:
    """Which nodes have one of these labels. The mask is shared, so it must not be changed."""

    def make() -> Bools:
        mask = np.zeros(view.snapshot.size, np.bool_)
        for name in labels:
            mask[view.snapshot.labelled(name)] = True
        return mask

    return view.memo(("label mask", *labels), make)
