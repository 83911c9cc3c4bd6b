"""The stage `train`: from stored features to a model dir."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from farfield.arrays import Ints
from farfield.errors import InputError, listing, warn
from farfield.features.frontend import FrontEnd
from farfield.features.static import feature_dims
from farfield.features.stored import stored_features, stored_options
from farfield.hmm.acoustic import AcousticModel
from farfield.hmm.acoustic_dir import read_acoustic, write_acoustic
from farfield.hmm.dictionary import read_dictionary
from farfield.hmm.train import train_flat, train_from
from farfield.hmm.training_set import Batch, TrainingUtterance, make_batches
from farfield.io import atomic
from farfield.io.archive import read_ark, write_ark
from farfield.io.lexicon import Spelling, UnknownWords, read_symbols
from farfield.io.scratch_arrays import ScratchArrays
from farfield.io.stamp import read_stamp
from farfield.io.text import read_transcripts
from farfield.recognisers.gmm.config import ModelConfig
from farfield.recognisers.gmm.front_end import front_end_of
from farfield.settings.parsing import parse


def train(
    folder: Path,
    corpus: str,
    data: str,
    model: dict[str, Any],
    copies: list[str],
    speeds: list[float],
    threads: int,
    parent: str | None = None,
    transcripts: list[str] | None = None,
    aligned: str | None = None,
) -> None:
    """Train a GMM-HMM of phones, from a flat start or from the alignments of the model dir `parent`.

    `model` has the fields of a `ModelConfig`. The lexicon is read from `<corpus>/lang`, and the transcripts from
    `<data>/text`. `copies` are folders of the stage `features`, one for each copy of the training set, and
    `speeds` has the speed perturbation factor of each. Where copies are real recordings, `transcripts` has the data
    dir of each copy, and `aligned` that of the parent's first.

    `folder` becomes a model dir, with `ali.1.gz` and, after speaker-adaptive training, `trans.1`. In those two,
    the ids of the second and later copies start with `copy2-`, `copy3-` and so on.
    """
    config = parse(ModelConfig, model)
    sources = transcripts or [data] * len(copies)
    texts = {source: _transcripts(Path(source), Path(corpus, "lang"), is_recorded=source != data) for source in sources}
    aligned = aligned or data
    front_end = front_end_of(config, stored_options(Path(copies[0])))
    dictionary = read_dictionary(Path(corpus, "lang"))
    parent_model = read_acoustic(Path(parent)) if parent else None
    scratch = ScratchArrays(folder)
    aligned_by_parent = _load_alignments(Path(parent, "ali.1.gz"), texts.get(aligned, ()), scratch) if parent else set()
    # As the first row of Kaldi's CMVN statistics: the sum of each static feature, and then the number of frames.
    feature_sums = np.zeros(feature_dims(front_end.options) + 1)

    def initial_alignment(key: str, speed: float, frame_count: int) -> Ints | None:
        """The parent's alignment of its first copy, stretched to this copy's speed and this model's frame shift."""
        if parent_model is None or key not in aligned_by_parent:
            return None
        factor = parent_model.front_end.options.frame_shift / front_end.options.frame_shift / speed
        return parent_model.transitions.stretched(scratch[key][0], factor, frame_count)

    def speakers() -> Iterator[tuple[str, list[TrainingUtterance]]]:
        """Each speaker of each copy, with utterances after CMVN. This adds to `feature_sums` on the way."""
        for copy_number, (features_folder, speed, source) in enumerate(
            zip(copies, speeds, sources, strict=True), start=1
        ):
            prefix = copy_prefix(copy_number)
            for speaker, statics in stored_features(Path(features_folder)):
                normalised = front_end.normalise(list(statics.values()))
                utterances = []
                for key, features in zip(statics, normalised, strict=True):
                    feature_sums[:] += statics[key].stats[0]
                    alignment = initial_alignment(key, speed, len(features)) if source == aligned else None
                    word_numbers = dictionary.numbers(texts[source][key])
                    utterances.append(TrainingUtterance(prefix + key, word_numbers, features, alignment))
                yield prefix + speaker, utterances

    batches = make_batches(speakers(), scratch)
    hours = feature_sums[-1] / len(copies) * front_end.options.frame_shift / 1000 / 3600
    options = replace(config.training.sized_for(hours), threads=threads)
    if not batches:
        raise InputError(f"{data}: every training utterance is silent or shorter than a frame.")
    if parent_model is None:
        result = train_flat(batches, front_end, dictionary, options)
    else:
        result = train_from(batches, _inherit_lda(front_end, parent_model), parent_model, options)

    training_mean = feature_sums[:-1] / feature_sums[-1]
    write_acoustic(folder, replace(result.model, training_mean=training_mean))
    aligned_keys = _write_alignments(folder / "ali.1.gz", batches)
    if result.transforms:
        write_ark(folder / "trans.1", result.transforms.items())
    failed_keys = [key for key in texts[sources[0]] if key not in aligned_keys]
    if failed_keys:
        warn(
            f"{folder}: {len(failed_keys)} of {len(texts[sources[0]])} utterances did not align, "
            f"and were not trained on: {listing(failed_keys)}."
        )


def copy_prefix(number: int) -> str:
    """What the ids of a copy of the training set start with. Copies are counted from 1."""
    return f"copy{number}-" if number > 1 else ""


def _transcripts(data: Path, lang: Path, *, is_recorded: bool) -> dict[str, tuple[str, ...]]:
    """Those of recordings are not yet in the spelling of the corpus's lexicon, and may have other words."""
    transcripts = read_transcripts(data / "text")
    if not is_recorded:
        return transcripts
    vocabulary, where = read_symbols(lang / "words.txt"), f"{data}/text"
    spelling = Spelling(vocabulary)
    transcripts = {key: spelling.match(words, where) for key, words in transcripts.items()}
    unknown = UnknownWords.of(((words, where) for words in transcripts.values()), vocabulary)
    if unknown.are_most:
        raise InputError(
            f"{where}: most words are not in the corpus's lexicon: {unknown}. Use a corpus that has them, or give "
            "the recordings themselves as --corpus-dir."
        )
    if unknown:
        warn(f"{where}: {len(unknown)} word(s) are not in the lexicon, and are trained as <unk>: {unknown}.")
    return transcripts


def _load_alignments(path: Path, wanted_keys: Container[str], scratch: ScratchArrays) -> set[str]:
    """Put an archive's alignments of the wanted utterances into `scratch`, and return the ids of those that it has."""
    loaded_keys = set()
    for key, alignment in read_ark(path, integers=True):
        if key in wanted_keys:
            scratch[key] = [alignment]
            loaded_keys.add(key)
    return loaded_keys


def _inherit_lda(front_end: FrontEnd, parent: AcousticModel) -> FrontEnd:
    """The parent's front end, with any LDA in it, if this model has the same features and no matrix of its own."""
    compared_fields = ("options", "scope", "peak_energy", "deltas")
    has_same_features = all(getattr(parent.front_end, name) == getattr(front_end, name) for name in compared_fields)
    if has_same_features and front_end.matrix is None:
        return parent.front_end
    return front_end


def _write_alignments(path: Path, batches: Sequence[Batch]) -> set[str]:
    """Write the archive of final alignments, and return the ids in it. A failed one is all zeros, and is left out."""
    aligned_keys: set[str] = set()

    def alignments() -> Iterator[tuple[str, Any]]:
        for batch in batches:
            for key, alignment in zip(batch.keys, batch.utterances("alignment"), strict=True):
                if alignment.any():
                    aligned_keys.add(key)
                    yield key, alignment

    write_ark(path, alignments())
    return aligned_keys


def copy(folder: Path, original: str) -> None:
    """Copy a trained model's files to `folder`, so that a model with `same_as` can get a graph of its own.

    `original` is the path of that model's stamp, `train.json`, which lists the files.
    """
    stamp = read_stamp(Path(original))
    assert stamp is not None
    for name in stamp.files:
        atomic.write_bytes(folder / name, Path(stamp.folder, name).read_bytes())
