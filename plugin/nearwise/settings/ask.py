"""The `[ask]` settings."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..errors import SettingsError


@dataclass(frozen=True)
class AskSettings:
    synonyms: dict[str, str | list[str]] = field(default_factory=dict)  # a word, and the schema names that it means
    model: str | None = None  # a name on the Hugging Face Hub, or a folder
    work_limit: int = 50_000_000  # steps, each about one look at a relationship or a posting

    def __post_init__(self) -> None:
        if not self.work_limit > 0:
            raise SettingsError(f"[ask] work_limit must be above 0, not {self.work_limit!r}")
        if self.model is not None and not self.model.strip():
            raise SettingsError("[ask] model is empty; name a model or a folder, or remove the setting")
