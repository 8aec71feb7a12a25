"""The kinds of job and their options, all made from each kind's `Config`."""

import copy
from typing import Any

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field
from pydantic.json_schema import models_json_schema

from cladewright.analyses import registry
from cladewright_frontend.forms import input_names

router = APIRouter(tags=["server"])


class Kind(BaseModel):
    kind: str
    title: str
    inputs: list[str] = Field(description="The data sets in order. NAME... is one or more, and [NAME] is optional.")
    config: dict[str, Any] = Field(description="The JSON schema of its options.")
    extendable: list[str] = Field(description="The options that `extend` may change.")


@router.get("/kinds")
def list_kinds() -> list[Kind]:
    return [
        Kind(
            kind=kind.kind,
            title=kind.title,
            inputs=input_names(kind),
            config=_without(kind.Config.input_options, kind.Config.model_json_schema()),
            extendable=list(kind.Config.extendable),
        )
        for kind in map(registry.analysis_type, registry.KINDS)
    ]


@router.get("/openapi.json", include_in_schema=False)
def openapi(request: Request) -> dict[str, Any]:
    """The routes take any config and leave it to the kind to word its faults, so the schemas are added here."""
    document: dict[str, Any] = copy.deepcopy(request.app.openapi())
    configs = [registry.analysis_type(kind).Config for kind in registry.KINDS]
    references, found = models_json_schema(
        [(config, "validation") for config in configs], ref_template="#/components/schemas/{model}"
    )
    schemas = document["components"]["schemas"]
    schemas |= found["$defs"]
    for (config, _), reference in references.items():
        name = reference["$ref"].rpartition("/")[2]
        schemas[name] = _without(getattr(config, "input_options", ()), schemas[name])
    schemas["NewJob"]["properties"]["kind"]["enum"] = list(registry.KINDS)
    schemas["NewJob"]["properties"]["config"]["anyOf"] = list(references.values())
    document["servers"] = [{"url": request.scope.get("root_path") or "/"}]
    return document


def _without(options: tuple[str, ...], schema: dict[str, Any]) -> dict[str, Any]:
    """Leave out the options that name a file, which over REST is an input."""
    return {
        **schema,
        "properties": {name: value for name, value in schema["properties"].items() if name not in options},
        "required": [name for name in schema.get("required", []) if name not in options],
    }
