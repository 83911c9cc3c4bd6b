"""The stage `features`: static features as Kaldi archives."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from farfield.arrays import Floats
from farfield.enhance.channels import first_channel
from farfield.features.frontend import Static
from farfield.features.options import feature_options
from farfield.io import atomic
from farfield.io.archive import write_ark
from farfield.io.audio import resample
from farfield.io.options import write_options
from farfield.io.scratch_arrays import ScratchArrays
from farfield.io.settings import Section
from farfield.stages.front_end import parse_job, processed
from farfield.stages.reading import AudioReader


def extract(folder: Path, source: dict[str, Any], system: list[Any], options: dict[str, Any]) -> None:
    """`vad.ark` is 0 for frames of digital silence."""
    origin, links = parse_job(source, system)
    name = f"conf/{options['name']}.conf"
    resolved = feature_options(name, Section({"sample-frequency": origin.rate} | options["values"], name))
    reader, items = AudioReader.of(origin), origin.items()
    stats: dict[str, Floats] = {}
    nonsilent = ScratchArrays(folder)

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
