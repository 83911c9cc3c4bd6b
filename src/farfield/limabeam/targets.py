"""From labelled utterances to what the filters are fitted to."""

from collections.abc import Sequence

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.chain.recogniser import HmmRecogniser, Hypothesis
from farfield.errors import InputError
from farfield.features.dynamic import neighbours
from farfield.hmm.gmm import Gmms
from farfield.hmm.gmm_update import merged
from farfield.limabeam.objective import Target


def _labels(labels: Sequence[Hypothesis]) -> tuple[Ints, Floats]:
    weights = np.concatenate([each.observation.static.nonsilent for each in labels], dtype=np.float32)
    return np.concatenate([each.pdfs for each in labels]), weights


def log_mel_target(labels: Sequence[Hypothesis], gmms: Gmms, start: Floats, *, cmn: bool, by_band: bool) -> Target:
    """The paper's. Without `cmn`, the `start` features are brought to the level of the aligned states, in each
    band or over all."""
    (pdfs, weights), bands = _labels(labels), start.shape[1]
    offset = np.zeros(1) if cmn else (merged(gmms).means[pdfs] - start).mean(axis=0 if by_band else None)
    return Target(gmms, pdfs, weights, cmn, offset, np.arange(len(pdfs))[:, None], np.eye(bands, bands + 1))


def cepstral_target(labels: Sequence[Hypothesis], recogniser: HmmRecogniser, *, single: bool, cmn: bool) -> Target:
    """The recogniser's own features and Gaussians. What it subtracts beyond the mean of these frames stays fixed."""
    front_end, gmms = recogniser.pipeline.front_end, recogniser.mixtures
    if not isinstance(gmms, Gmms) or front_end.normalise_variances:
        raise InputError("features=model needs diagonal Gaussians and no variance normalisation.")
    observations = [each.observation for each in labels]
    static = np.concatenate([each.static.values for each in observations])
    centred = cmn and front_end.scope != "none"
    offset = np.concatenate([each.normalised for each in observations]) - static + centred * static.mean(axis=0)
    left, right, matrix = front_end.context_map(static.shape[1])
    if (speaker := observations[0].transform) is not None:
        matrix = speaker @ np.vstack([matrix, np.eye(matrix.shape[1])[-1]])
    starts = np.cumsum([0, *(len(each.pdfs) for each in labels)])
    context = [at + neighbours(len(each.pdfs), left, right) for at, each in zip(starts, labels, strict=False)]
    gmms = merged(gmms) if single else gmms
    return Target(gmms, *_labels(labels), centred, offset, np.concatenate(context), matrix.astype(np.float32))
