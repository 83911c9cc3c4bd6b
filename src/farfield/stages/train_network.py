"""The stage `train` of a hybrid model: a network learns the pdfs that a GMM-HMM has aligned."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from farfield.analysis.channels import first_channel
from farfield.arrays import Floats, Ints
from farfield.errors import InputError
from farfield.features.frontend import FrontEnd, Scope, Static
from farfield.features.static import feature_dims
from farfield.features.stored import StoredFeatures, stored_options
from farfield.hmm.acoustic import AcousticModel
from farfield.hmm.acoustic_dir import read_acoustic, write_acoustic
from farfield.io.archive import read_ark
from farfield.io.audio import resample
from farfield.io.scratch_arrays import ScratchArrays
from farfield.io.stamp import JOB_IDENTITY
from farfield.neural.checkpoints import Checkpoints, use_threads
from farfield.neural.options import NetworkOptions
from farfield.seeds import generator, seed
from farfield.settings.parsing import parse
from farfield.stages.mixture_set import Draws
from farfield.stages.source import AudioSource
from farfield.stages.train import copy_prefix

_OWN_MEAN_SHARE = 0.25  # of the speakers in an epoch, whose utterances are normalised one by one


def train(folder: Path, model: dict[str, Any], parent: str, copies: list[str], draws: list[dict[str, Any]]) -> None:
    """Make `folder` a model dir with the HMMs of `parent`, and with `network.ark` and `curve.tsv`.

    `copies` are folders of the stage `features`, one for each copy of the training set that the parent has aligned.
    `draws` are sources that are simulated afresh in each epoch. They get the alignments of the first copy.
    """
    options = parse(NetworkOptions, model["network"])
    use_threads(options.threads)
    from farfield.neural.tdnn import train_network

    gmm = read_acoustic(Path(parent))
    scope: Scope = model["cmn"]
    front_end = FrontEnd(stored_options(Path(copies[0])), scope, deltas=(0, 2))
    alignments = _Alignments(Path(parent, "ali.1.gz"), gmm, front_end, ScratchArrays(folder))
    versions: list[_Version] = [
        *(_Stored(Path(copy), copy_prefix(number), alignments) for number, copy in enumerate(copies, 1)),
        *(_Drawn(Draws(parse(AudioSource, source)), front_end, alignments) for source in draws),
    ]
    epoch_frames = round(alignments.frames / len(copies))
    epochs = options.epochs_for(epoch_frames * front_end.options.frame_shift / 1000 / 3600)
    checkpoints = Checkpoints(folder, JOB_IDENTITY.get())
    shape = feature_dims(front_end.options), gmm.gmms.pdfs
    try:
        network = train_network(
            lambda epoch: _epoch(versions, front_end, epoch), shape, epochs, epoch_frames, options, checkpoints
        )
    except FloatingPointError as error:
        raise InputError(f"{folder}: {error} Lower its network.learning_rate.") from None
    hybrid = AcousticModel(front_end, gmm.dictionary, gmm.tree, gmm.transitions, gmm.gmms, network=network)
    write_acoustic(folder, hybrid)
    checkpoints.finish()


class _Alignments:
    """The parent's pdf of each frame, by the ids of its `ali.1.gz`. They wait on disk."""

    def __init__(self, path: Path, gmm: AcousticModel, front_end: FrontEnd, scratch: ScratchArrays) -> None:
        self._scratch = scratch
        self._frame_s = front_end.options.frame_shift / 1000
        self._aligned_frame_s = gmm.front_end.options.frame_shift / 1000
        self.keys: set[str] = set()
        self.frames = 0.0
        for key, alignment in read_ark(path, integers=True):
            scratch[key] = [gmm.transitions.pdf[alignment].astype(np.int32)]
            self.keys.add(key)
            self.frames += len(alignment) * self._aligned_frame_s / self._frame_s

    def pdfs(self, key: str, frames: int, *, speed: float = 1.0, lead_in: float = 0.0) -> Ints:
        """For the same speech at another speed, and after so many seconds. The ends are held."""
        (aligned,) = self._scratch[key]
        times_s = (np.arange(frames) * self._frame_s - lead_in) * speed
        return np.asarray(aligned.take(np.rint(times_s / self._aligned_frame_s).astype(int), mode="clip"))


@dataclass(frozen=True, eq=False)
class _Stored:
    """A copy of the training set whose features are stored, and which the parent has aligned itself."""

    folder: Path
    prefix: str
    alignments: _Alignments

    @cached_property
    def _features(self) -> StoredFeatures:
        return StoredFeatures(self.folder)

    @property
    def speakers(self) -> Sequence[str]:
        return self._features.speakers

    def labelled(self, speaker: str, epoch: int) -> Iterator[tuple[Static, Ints]]:
        for key, static in self._features.of(speaker).items():
            if self.prefix + key in self.alignments.keys:
                yield static, self.alignments.pdfs(self.prefix + key, len(static.values))


@dataclass(frozen=True, eq=False)
class _Drawn:
    """The training set at the first microphone of a condition, in another room or seat in each epoch."""

    draws: Draws
    front_end: FrontEnd
    alignments: _Alignments

    @property
    def speakers(self) -> Sequence[str]:
        return list(self.draws.speakers)

    def labelled(self, speaker: str, epoch: int) -> Iterator[tuple[Static, Ints]]:
        options, condition = self.front_end.options, self.draws.condition
        timing = {"speed": getattr(condition, "speed", 1.0), "lead_in": getattr(condition, "lead_in", 0.0)}
        for item in self.draws.speakers[speaker]:
            if item.key in self.alignments.keys:
                audio = first_channel(self.draws.mixture(item, epoch).audio)
                static = Static.of(resample(audio, options.sample_frequency), options)
                yield static, self.alignments.pdfs(item.key, len(static.values), **timing)


_Version = _Stored | _Drawn


def _epoch(versions: Sequence[_Version], front_end: FrontEnd, epoch: int) -> Iterator[tuple[Floats, Ints]]:
    """Each speaker once, in a random order. From epoch to epoch, a speaker goes round the versions that have them."""
    versions_of: dict[str, list[_Version]] = {}
    for version in versions:
        for speaker in version.speakers:
            versions_of.setdefault(speaker, []).append(version)
    for speaker in sorted(versions_of, key=lambda speaker: seed(speaker, epoch)):
        own = versions_of[speaker]
        turn = generator("versions", speaker).permutation(len(own))[epoch % len(own)]
        utterances = [each for each in own[turn].labelled(speaker, epoch) if each[0].nonsilent.any()]
        # A model that is given single utterances has no better mean than theirs.
        takes_own_means = front_end.scope != "none" and generator("mean", speaker, epoch).random() < _OWN_MEAN_SHARE
        normaliser = replace(front_end, scope="utterance") if takes_own_means else front_end
        normalised = normaliser.normalise([static for static, _ in utterances])
        for features, (static, pdfs) in zip(normalised, utterances, strict=True):
            yield features[static.nonsilent], pdfs[static.nonsilent]
