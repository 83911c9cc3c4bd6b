"""A pipeline's models outside a recipe: their defaults, checks and loading. Jobs get theirs from the plan."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from farfield.chain.entry import SIMULATED_NEEDS, System, scored_model_links, system_name
from farfield.chain.system import check_abilities, guide_links
from farfield.errors import InputError, warn
from farfield.pipeline.pipeline import Models
from farfield.recognisers.gmm.spec import GmmFolder
from farfield.recognisers.spec import ModelSpec


def default_system(model: ModelSpec, *, separated: bool = False) -> str:
    """The system that a model dir was calibrated for, or else `best`.

    Speech that is `separated` has had its front end. A GMM's `best` still adapts to it.
    """
    if separated and "gmm" not in model.abilities:
        return "mic1"
    if model.takes_all_channels:
        return "channels"
    return (isinstance(model, GmmFolder) and model.calibrated_system()) or "best"


class ModelLoader:
    """Loads the model `spec`, which users call `name`, and the guides. Systems that use them alike share one copy."""

    def __init__(
        self, spec: ModelSpec | None, name: str, find_guide: Callable[[str], ModelSpec], *, cores: int = 1
    ) -> None:
        self._spec = spec
        self._name = name
        self._find_guide = find_guide
        self._cores = cores
        self._loaded: dict[str, Models] = {}

    def for_system(self, system: System) -> Callable[[], Models]:
        """A function that loads them, which may mean a download. All that can be checked before is checked now."""
        _require_no_recipe(system)
        if self._spec is not None:
            check_abilities(scored_model_links(system), self._spec.abilities, self._name)
            _warn_of_unused_calibration(self._spec, system)
        for name, links in guide_links(system).items():
            check_abilities(links, self._find_guide(name).abilities, name)
        return partial(self._load, system)

    def _load(self, system: System) -> Models:
        key = system_name(tuple(link for link in system if link.model_needs))
        if key not in self._loaded:
            guides = {name: self._find_guide(name).load(links) for name, links in guide_links(system).items()}
            recogniser = self._spec.load(scored_model_links(system), cores=self._cores) if self._spec else None
            self._loaded[key] = Models(recogniser, guides)
        return self._loaded[key]


def _require_no_recipe(system: System) -> None:
    if "," in system_name(system):
        raise InputError(
            f'"{system_name(system)}" is a sweep, which only a recipe can run. Give each option one value.'
        )
    for link in system:
        if {"truth", *SIMULATED_NEEDS} & set(link.entry.needs):
            raise InputError(f"{link.name} needs the simulator's truth, which only a recipe has.")
        if "transcript" in link.entry.needs:
            raise InputError(f"{link.name} is an oracle that needs the true words, which only a recipe gives it.")


def _warn_of_unused_calibration(model: ModelSpec, system: System) -> None:
    if isinstance(model, GmmFolder) and model.calibrated_system():
        from farfield.recognisers.gmm.stored_steps import CALIBRATION, is_calibrated_for, stored_parameters

        folder = Path(model.folder)
        if stored_parameters(folder, CALIBRATION) and not any(is_calibrated_for(folder, link) for link in system):
            message = f"{folder} is calibrated, but {system_name(system)} does not use that."
            warn(f"{message} Leave --system out to use it.", once=message)
