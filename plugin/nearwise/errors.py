"""The errors and warnings that nearwise raises. Each message is one line: the cause, the place and the remedy."""

from __future__ import annotations

from collections.abc import Iterable


class NearwiseError(Exception):
    """The base of every error that nearwise raises."""


class QueryError(NearwiseError, ValueError):
    """A call has an argument that cannot be used."""


class SettingsError(NearwiseError, ValueError):
    """A setting is unknown or has a value that cannot be used."""


class LoadError(NearwiseError):
    """A source cannot be read."""


class StoreError(NearwiseError):
    """The folder or the Neo4j database cannot be reached, read or written."""


class ServerError(NearwiseError):
    """The local Neo4j server or the service cannot be set up, started or stopped."""


class StaleIndexWarning(UserWarning):
    """The graph has changed, or may have, since the index was built."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the near spellings, or else a few of the known names."""
    from difflib import get_close_matches

    folded = {candidate.casefold(): candidate for candidate in sorted(known)}
    if close := get_close_matches(name.casefold(), folded, n=3):
        return "; did you mean " + " or ".join(repr(folded[match]) for match in close) + "?"
    shown = ", ".join(map(repr, list(folded.values())[:12]))
    return f"; the choices are {shown}{', …' if len(folded) > 12 else ''}" if folded else ""
