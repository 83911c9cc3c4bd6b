"""The systems and models that a command's flags name. The configuration is read only where it could matter."""

from argparse import Namespace
from collections.abc import Collection
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from farfield.chain.entry import System
from farfield.errors import InputError
from farfield.recognisers.chains import named_system
from farfield.recognisers.names import usable_model, with_keys
from farfield.recognisers.spec import ModelSpec
from farfield.registry import STEPS

if TYPE_CHECKING:
    from farfield.workflow.schema import Config


class Names:
    def __init__(self, options: Namespace) -> None:
        self._options = options
        self._has_overrides = bool(options.config or options.set)
        for assignment in options.set:
            if not assignment.startswith(("steps.", "models.")):
                raise InputError(
                    f"--set {assignment}: only steps.* and models.* count here. Give a step's options as "
                    "NAME@option=value, and the search's in the model's graph/decode.conf."
                )

    @cached_property
    def _config(self) -> "Config":
        from farfield.workflow.config import load_config, read_overrides

        return load_config(read_overrides(self._options.config, self._options.set))

    def system(self, name: str, abilities: Collection[str]) -> System:
        """The steps of a system, for a model with these abilities."""
        entries = STEPS
        is_built_in = all(part.partition("@")[0].strip() in STEPS for part in name.split("+"))
        if self._has_overrides or not is_built_in or Path("config").is_dir():
            from farfield.workflow.config import step_entries

            entries = step_entries(self._config)
        return named_system(name, abilities, entries)

    def guide(self, name: str) -> ModelSpec:
        return usable_model(name, lambda: self._config.models)

    def model(self, name: str) -> ModelSpec:
        """The model of --model, with what other flags say of it."""
        options = self._options
        flags = {"feature_config": options.feature_config, "graph": options.graph}
        flags["language"] = getattr(options, "language", None)
        return with_keys(self.guide(name), name, **{key: value and str(value) for key, value in flags.items()})
