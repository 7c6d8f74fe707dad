"""A small database of films, which a language model compiled from public facts."""

from pathlib import Path

__all__ = ["FILMS"]

FILMS = Path(__file__).with_name("films.json")
