"""A chain with its models loaded, for the commands and the Python API. Jobs get theirs from the plan."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path

from farfield.chain.entry import SIMULATED_NEEDS, StepEntry, System, scored_model_links, system_name
from farfield.chain.registry import EXPECTED_IN_BEST
from farfield.chain.run import Chain
from farfield.chain.system import check_abilities, entries_for, guide_links, parse_system
from farfield.errors import InputError, silence, warn
from farfield.recognisers.checkpoint import DEFAULT_MODEL, DEFAULT_MULTILINGUAL_MODEL
from farfield.recognisers.gmm import GmmFolder
from farfield.recognisers.spec import ModelSpec


def default_model(language: str | None) -> str:
    return DEFAULT_MODEL if language in (None, "en") else DEFAULT_MULTILINGUAL_MODEL


def default_system(model: ModelSpec, *, separated: bool = False) -> str:
    """The system that a model dir was calibrated for, or else `best`.

    Speech that is `separated` has had its front end. A GMM's `best` still adapts to it.
    """
    if separated and "gmm" not in model.abilities:
        return "mic1"
    return (isinstance(model, GmmFolder) and model.calibrated_system()) or "best"


def named_system(name: str, abilities: Collection[str], entries: Mapping[str, StepEntry]) -> System:
    """The steps of a system, for a model with these abilities."""
    if name == "best":
        for key in EXPECTED_IN_BEST:
            silence(key)
    return parse_system(name, entries_for(abilities, entries))


def build_chain(
    system: System, model: ModelSpec | None, model_name: str, find_guide: Callable[[str], ModelSpec], cores: int = 1
) -> Chain:
    """Everything is checked before a model is loaded, which may mean a download."""
    if "," in system_name(system):
        raise InputError(
            f'"{system_name(system)}" is a sweep, which only a recipe can run. Give each option one value.'
        )
    for link in system:
        if {"truth", *SIMULATED_NEEDS} & set(link.entry.needs):
            raise InputError(f"{link.name} needs the simulator's truth, which only a recipe has.")
        if "transcript" in link.entry.needs:
            raise InputError(f"{link.name} is an oracle that needs the true words, which only a recipe gives it.")
    if model is not None:
        check_abilities(scored_model_links(system), model.abilities, model_name)
        _warn_of_unused_calibration(model, system)
    guides = {}
    for name, links in guide_links(system).items():
        guide = find_guide(name)
        check_abilities(links, guide.abilities, name)
        guides[name] = guide.load(links)
    return Chain(system, model.load(scored_model_links(system), cores=cores) if model else None, guides)


def _warn_of_unused_calibration(model: ModelSpec, system: System) -> None:
    if isinstance(model, GmmFolder) and model.calibrated_system():
        from farfield.recognisers.gmm_steps import CALIBRATION, is_calibrated_for, stored_parameters

        folder = Path(model.folder)
        if stored_parameters(folder, CALIBRATION) and not any(is_calibrated_for(folder, link) for link in system):
            warn(f"{folder} is calibrated, but {system_name(system)} does not use that. Leave --system out to use it.")
