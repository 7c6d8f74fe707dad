"""The bodies of requests. Those of the searches are made from the declarations in `search.common.options`."""

from __future__ import annotations

from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field, create_model, model_validator

from ..errors import QueryError, did_you_mean
from ..search.common.options import SEARCHES, Search


class RequestBody(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_names(cls, given: Any) -> Any:
        for name in given.keys() - cls.model_fields.keys() if isinstance(given, dict) else ():
            raise QueryError(f"there is no option {name[:60]!r}{did_you_mean(name[:60], cls.model_fields)}")
        return given


class SearchRequest(RequestBody):
    name: ClassVar[str]
    input_names: ClassVar[tuple[str, ...]]
    option_names: ClassVar[set[str]]

    cypher: bool = Field(False, description="Also give the search as Cypher.")

    def arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.input_names}

    def options(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        return self.model_dump(include=self.option_names, exclude_defaults=True)

    def wants(self, evidence: str) -> bool:
        """Whether the hits' "reasons" or "paths" were asked for."""
        return bool(getattr(self, evidence, False))

    def replace(self, **arguments: Any) -> None:
        """Put ids in place of the keywords that picked them, so that the equivalent Cypher has the ids."""
        for name, value in arguments.items():
            setattr(self, name, value)


class NodeRequest(RequestBody):
    id: str
    limit: int = Field(100, description="How many relationships to give.")
    offset: int = Field(0, description="How many to pass over first.")


class CompletionRequest(RequestBody):
    text: str = Field(description="A question as far as it has been typed, or up to the caret.")
    limit: int = Field(8, ge=0, le=100, description="The most names to give.")


class IndexRequest(RequestBody):
    kinds: list[str] = Field([], description="Any of near, within, rank and connect; none means all.")


def _model(search: Search) -> type[SearchRequest]:
    declared = (*search.inputs, *search.options)
    fields: dict[str, Any] = {it.name: (it.type, Field(it.default, description=it.meaning)) for it in declared}
    fields |= {name: (bool, Field(False, description=meaning)) for name, meaning in search.evidence.items()}
    if search.name == "ask":
        fields["choice"] = (
            int | None,
            Field(None, description="Answer by the reading of this number, and list them all."),
        )
    model: type[SearchRequest] = create_model(search.name.title(), __base__=SearchRequest, **fields)
    model.name, model.input_names = search.name, tuple(each.name for each in search.inputs)
    model.option_names = {each.name for each in search.options}
    return model


SEARCH_REQUESTS = {name: _model(search) for name, search in SEARCHES.items()}
