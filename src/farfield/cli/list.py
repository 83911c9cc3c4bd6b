"""`farfield list`."""

from argparse import Namespace

from farfield.corpora.registry import CORPORA, corpus_spec
from farfield.errors import InputError, suggestion
from farfield.recognisers.registry import built_in_models, configured_model
from farfield.settings.overrides import read_overrides
from farfield.workflow.conditions import resolve, sweep
from farfield.workflow.config import load_config, step_entries
from farfield.workflow.layout import STAGES


def run(options: Namespace) -> None:
    config = load_config(read_overrides(options.config, options.set))
    firsts = {name: next(iter(sweep(name, config.conditions).values())) for name in config.conditions}
    lists = {
        "recipes": {name: recipe.summary for name, recipe in config.recipes.items()} | {"all": "Every recipe"},
        "stages": dict.fromkeys(STAGES, ""),
        "corpora": {name: corpus_spec(name).summary for name in CORPORA},
        "conditions": {name: resolve(first, config.conditions).summary for name, first in firsts.items()},
        "models": built_in_models() | {name: configured_model(name, config.models).summary for name in config.models},
        "tasks": {name: task.summary for name, task in config.tasks.items()},
        "systems": {
            name: entry.summary + (f": {entry.chain}" if entry.chain else "")
            for name, entry in step_entries(config).items()
        },
        "devices": _devices() if not options.kinds or "devices" in options.kinds else {},
    }
    for kind in options.kinds or lists:
        if kind not in lists:
            raise InputError(f'There is no list of "{kind}". {suggestion(kind, lists)}')
        print(f"{kind}:")
        for name, summary in lists[kind].items():
            print(f"  {name:23} {summary}".rstrip())


def _devices() -> dict[str, str]:
    """This loads FFmpeg and asks ALSA, which the other lists need not wait for."""
    from farfield.io.audio_stream import capture_devices

    return capture_devices()
