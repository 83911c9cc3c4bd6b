"""What a model's name means outside a recipe, where nothing is trained."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from farfield.chain.user_code import find_trained
from farfield.errors import InputError
from farfield.recognisers.own import OwnModel
from farfield.recognisers.registry import find_model, unconfigured_model
from farfield.recognisers.spec import ModelSpec
from farfield.settings.parsing import SettingError


def usable_model(name: str, configured: Callable[[], Mapping[str, Any]] = dict) -> ModelSpec:
    """A folder, a built-in name, a model that `run` has trained here, or one of the configuration.

    `configured` gives the configuration's `models`. It is called only for a name that is none of the others.
    """
    spec = unconfigured_model(name)
    if spec is not None:
        return spec
    trained = sorted(path.parent for path in Path("exp").glob("*/*/final.mdl") if path.parent.name == name)
    if len(trained) > 1:
        raise InputError(f'"{name}" could be {" or ".join(map(str, trained))}. Name the folder.')
    if trained:
        return usable_model(str(trained[0]))
    if "/" in name.partition("@")[0]:
        raise InputError(f"{name}: this is not a model dir, for there is no such folder.")
    spec = find_model(name, configured())
    if "train" in spec.rules:
        raise InputError(f"{name} has not been trained here. Train it with: farfield run exp/CORPUS/{name}")
    if isinstance(spec, OwnModel) and spec.needs_training:
        return replace(spec, trained=find_trained("model", name.partition("@")[0]))
    return spec


def with_keys(spec: ModelSpec, name: str, **keys: str | None) -> ModelSpec:
    """A model with the keys that flags or arguments have set. One that its kind lacks is refused."""
    given: dict[str, Any] = {key: value for key, value in keys.items() if value is not None}
    for key in given.keys() - {field.name for field in fields(spec)}:
        raise InputError(f"{name} is a kind of model that takes no {key.replace('_', '-')}.")
    try:
        return replace(spec, **given)
    except SettingError as error:
        raise InputError(f"{name}: {error}") from None
