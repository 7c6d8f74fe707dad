"""The sequence that a search returns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

from ...search.common.reading import Reading
from .elements import Hit, Tree

if TYPE_CHECKING:
    import networkx
    import pandas

Item = TypeVar("Item", Hit, Tree)


@dataclass(frozen=True, eq=False, repr=False)
class Results(Sequence[Item], Generic[Item]):
    """Hits or trees, best first, with ties in a fixed order.

    Attributes:
        method: The method that ran.
        unmatched: Each keyword that matched nothing, with near spellings.
        notes: What the search has to say about its answer, as sentences.
        stale: Whether a `StaleIndexWarning` came with the answer.
        complete: False if a limit on time or work cut the search short.
        counters: Measures of the work that the search did, by name.
        reading: What `ask` understood of the question; None for the other searches.
    """

    _items: tuple[Item, ...]
    method: str
    unmatched: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    stale: bool = False
    complete: bool = True
    counters: Mapping[str, float] = field(default_factory=dict)
    reading: Reading | None = None

    @overload
    def __getitem__(self, at: int) -> Item: ...
    @overload
    def __getitem__(self, at: slice) -> Results[Item]: ...
    def __getitem__(self, at: int | slice) -> Item | Results[Item]:
        return replace(self, _items=self._items[at]) if isinstance(at, slice) else self._items[at]

    def __iter__(self) -> Iterator[Item]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __eq__(self, other: object) -> bool:
        return self._items == tuple(other) if isinstance(other, Results | list | tuple) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._items)

    def __repr__(self) -> str:
        from .formats import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from .formats import as_html

        return as_html(self)

    def to_pandas(self) -> pandas.DataFrame:
        """Convert to a data frame.

        Returns:
            A row for each hit, with a column for each property; or a row for each tree.

        Raises:
            NearwiseError: pandas is not installed.
        """
        from .formats import as_frame

        return as_frame(self)

    def to_networkx(self) -> networkx.MultiDiGraph[Any]:
        """Convert to a NetworkX graph.

        Returns:
            The trees, or the hits and their paths, as one graph that `load` can read.
        """
        from .formats import as_networkx

        return as_networkx(self)
