"""The kinds of model, and finding the one that a name or an entry of the configuration means."""

import pkgutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from farfield.chain.system import split_options
from farfield.errors import InputError, suggestion
from farfield.recognisers.spec import ModelSpec
from farfield.settings.parsing import Section, parse

TRAINED = "gmm"
KINDS = {
    TRAINED: "farfield.recognisers.gmm.spec:TrainedGmm",
    "folder": "farfield.recognisers.gmm.spec:GmmFolder",
    "network": "farfield.recognisers.hybrid:TrainedHybrid",
    "hybrid-folder": "farfield.recognisers.hybrid:HybridFolder",
    "checkpoint": "farfield.recognisers.checkpoint:Checkpoint",
    "function": "farfield.recognisers.own:FunctionModel",
    "command": "farfield.recognisers.own:CommandModel",
}
"""Each kind's class, by the key that marks it in the configuration. A model with none of the keys is trained."""


def kind_class(kind: str) -> type[ModelSpec]:
    spec_class: type[ModelSpec] = pkgutil.resolve_name(KINDS[kind])
    return spec_class


def kind_of(spec: ModelSpec) -> str:
    return next(kind for kind in KINDS if kind_class(kind) is type(spec))


def configured_model(name: str, models: Mapping[str, Any]) -> ModelSpec:
    """The entry `name` of the configuration's `models`."""
    return _parse(models[name], getattr(models, "places", {}).get(name, ""), f"models.{name}")


def find_model(name: str, models: Mapping[str, Any]) -> ModelSpec:
    """A model of the configuration, a folder or a built-in name, with any `@key=value` after it."""
    base, options = split_options(name)
    if base in models:
        configured_model(base, models)  # its own mistakes are named by their line
        return _parse(models[base].merged(Section(options, name)), name, "")
    spec = unconfigured_model(name)
    if spec is None:
        known = [*models, *built_in_models()]
        raise InputError(f'There is no model "{base}", and no folder of that name. {suggestion(base, known)}')
    return spec


def unconfigured_model(name: str) -> ModelSpec | None:
    """The model that a folder or a built-in name stands for. A folder's own name may have an @ in it."""
    base, options = (name, {}) if Path(name).is_dir() else split_options(name)
    is_built_in = base in built_in_models() and not Path(base, "final.mdl").exists()  # beside any other such folder
    for kind in (kind for kind in KINDS if not (kind.endswith("folder") and is_built_in)):
        keys = kind_class(kind).keys_for(base)
        if keys is not None:
            return _parse_as(kind, keys | options, name, "")
    return None


def built_in_models() -> dict[str, str]:
    """The names that need no configuration, with a summary of each."""
    return {name: summary for kind in KINDS for name, summary in kind_class(kind).built_in().items()}


def _parse(keys: Any, place: str, name: str) -> ModelSpec:
    marks = [kind for kind in KINDS if isinstance(keys, Mapping) and kind in keys]
    return _parse_as(marks[0] if marks else TRAINED, keys, place, name)


def _parse_as(kind: str, keys: Any, place: str, name: str) -> ModelSpec:
    """A model dir is of another kind where it holds a network."""
    if kind == "folder" and Path(str(keys["folder"]), "network.ark").exists():
        kind = "hybrid-folder"
    return parse(kind_class(kind), keys, place, name)
