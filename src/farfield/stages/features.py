"""The stage `features`: static features as Kaldi archives, and how training reads them back."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from farfield.arrays import Floats
from farfield.enhance.channels import first_channel
from farfield.features.frontend import Static
from farfield.features.options import FeatureOptions, feature_options, read_feature_options
from farfield.io import atomic
from farfield.io.archive import read_entry, write_ark
from farfield.io.audio import resample
from farfield.io.options import write_options
from farfield.io.scratch_arrays import ScratchArrays
from farfield.io.settings import Section
from farfield.io.text import read_table
from farfield.stages.source import parse_job, processed


def extract(folder: Path, source: dict[str, Any], system: list[Any], options: dict[str, Any]) -> None:
    """`vad.ark` is 0 for frames of digital silence."""
    origin, links = parse_job(source, system)
    name = f"conf/{options['name']}.conf"
    resolved = feature_options(name, Section({"sample-frequency": origin.rate} | options["values"], name))
    reader, items = origin.reader(), origin.items()
    stats: dict[str, Floats] = {}
    nonsilent = ScratchArrays(scratch_folder(folder))

    def features() -> Iterator[tuple[str, Floats]]:
        for speaker, utterances in processed(reader.transcribed(items), links):
            for utterance in utterances:
                static = Static.of(resample(first_channel(utterance.audio), resolved.sample_frequency), resolved)
                stats[speaker], nonsilent[utterance.key] = stats.get(speaker, 0) + static.stats, [static.nonsilent]
                yield utterance.key, static.values

    write_ark(folder / "feats.ark", features(), scp=folder / "feats.scp")
    write_ark(
        folder / "vad.ark",
        ((item.key, nonsilent[item.key][0].astype(np.float32)) for item in items),
        scp=folder / "vad.scp",
    )
    write_ark(folder / "cmvn.ark", stats.items())
    atomic.write_lines(folder / "utt2spk", sorted(f"{item.key} {item.speaker}" for item in items))
    write_options(folder / f"{resolved.kind}.conf", resolved)


def scratch_folder(folder: Path) -> Path:
    """Large temporary files go beside the outputs, since /tmp is often small."""
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def stored_options(folder: Path) -> FeatureOptions:
    return read_feature_options(next(folder.glob("*.conf")))


def stored_features(folder: Path) -> Iterator[tuple[str, dict[str, Static]]]:
    """Each speaker's utterances that have frames."""
    features, nonsilent, speakers = (read_table(folder / name) for name in ("feats.scp", "vad.scp", "utt2spk"))
    keys: dict[str, list[str]] = {}
    for key, entry in speakers.items():
        keys.setdefault(entry.value, []).append(key)
    for speaker in sorted(keys):
        statics = {
            key: Static(read_entry(features[key]), read_entry(nonsilent[key]) > 0) for key in sorted(keys[speaker])
        }
        if usable := {key: static for key, static in statics.items() if static.nonsilent.any()}:
            yield speaker, usable
