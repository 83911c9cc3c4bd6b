"""The stage `train`: from stored features to a model dir."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from farfield.errors import InputError, listing, warn
from farfield.features.frontend import FrontEnd
from farfield.features.static import feature_dims
from farfield.features.stored import stored_features, stored_options
from farfield.hmm.acoustic import AcousticModel
from farfield.hmm.acoustic_dir import read_acoustic, write_acoustic
from farfield.hmm.dictionary import read_dictionary
from farfield.hmm.train import train_flat, train_from
from farfield.hmm.training_set import TrainingUtterance, make_batches
from farfield.io import atomic
from farfield.io.archive import read_ark, write_ark
from farfield.io.scratch_arrays import ScratchArrays
from farfield.io.settings import parse
from farfield.io.stamp import read_stamp
from farfield.io.text import read_transcripts
from farfield.recognisers.gmm_config import ModelConfig
from farfield.recognisers.gmm_front_end import front_end_of


def _inherited(front_end: FrontEnd, parent: AcousticModel) -> FrontEnd:
    """A model with its parent's static features keeps the parent's LDA."""
    theirs = parent.front_end
    alike = all(
        getattr(theirs, key) == getattr(front_end, key) for key in ("options", "scope", "peak_energy", "deltas")
    )
    return theirs if alike and front_end.matrix is None else front_end


def train(
    folder: Path,
    corpus: str,
    data: str,
    model: dict[str, Any],
    copies: list[str],
    speeds: list[float],
    threads: int,
    parent: str | None = None,
) -> None:
    """Every copy starts from the parent's alignments of its first one, stretched to fit."""
    spec, text = parse(ModelConfig, model), read_transcripts(Path(data, "text"))
    front_end, dictionary = front_end_of(spec, stored_options(Path(copies[0]))), read_dictionary(Path(corpus, "lang"))
    earlier, scratch, known = (
        read_acoustic(Path(parent)) if parent else None,
        ScratchArrays(folder),
        set(),
    )
    for key, alignment in read_ark(Path(parent, "ali.1.gz"), integers=True) if parent else ():
        if key in text:
            scratch[key] = [alignment]
            known.add(key)
    sums = np.zeros(feature_dims(front_end.options) + 1)

    def speakers() -> Iterator[tuple[str, list[TrainingUtterance]]]:
        for number, (copy, speed) in enumerate(zip(copies, speeds, strict=True)):
            mark = f"copy{number + 1}-" if number else ""
            for speaker, statics in stored_features(Path(copy)):
                examples = []
                for (key, static), values in zip(
                    statics.items(), front_end.normalise(list(statics.values())), strict=True
                ):
                    sums[:] += static.stats[0]
                    alignment = None
                    if earlier and key in known:
                        factor = earlier.front_end.options.frame_shift / front_end.options.frame_shift / speed
                        alignment = earlier.transitions.stretched(scratch[key][0], factor, len(values))
                    examples.append(TrainingUtterance(mark + key, dictionary.numbers(text[key]), values, alignment))
                yield mark + speaker, examples

    batches, options = make_batches(speakers(), scratch), replace(spec.training, threads=threads)
    if not batches:
        raise InputError(f"{data}: every training utterance is silent or shorter than a frame.")
    if earlier is None:
        trained = train_flat(batches, front_end, dictionary, options)
    else:
        trained = train_from(batches, _inherited(front_end, earlier), earlier, options)
    write_acoustic(folder, replace(trained.model, training_mean=sums[:-1] / sums[-1]))
    aligned: set[str] = set()

    def alignments() -> Iterator[tuple[str, Any]]:
        for batch in batches:
            for key, alignment in zip(batch.keys, batch.utterances("alignment"), strict=True):
                if alignment.any():
                    aligned.add(key)
                    yield key, alignment

    write_ark(folder / "ali.1.gz", alignments())
    if trained.transforms:
        write_ark(folder / "trans.1", trained.transforms.items())
    if failed := [key for key in text if key not in aligned]:
        warn(
            f"{folder}: {len(failed)} of {len(text)} utterances did not align, "
            f"and were not trained on: {listing(failed)}."
        )


def copy(folder: Path, original: str) -> None:
    """Another model's files, for a graph of its own."""
    stamp = read_stamp(Path(original))
    assert stamp is not None
    for name in stamp.files:
        atomic.write_bytes(folder / name, Path(stamp.folder, name).read_bytes())
