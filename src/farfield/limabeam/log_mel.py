"""Log-mel models that share the recogniser's alignments (section III-C)."""

from collections.abc import Iterable, Sequence

import numpy as np

from farfield.chain.recogniser import HmmRecogniser
from farfield.chain.utterance import Parameters, Utterance, prefixed, under
from farfield.features.options import log_mel_options
from farfield.features.static import static_features
from farfield.hmm import gmm_update
from farfield.hmm.gmm import Gmms, frame_moments
from farfield.seeds import generator

SIZES = (1, 8)
_MAX_FRAMES = 1_000_000
_ROUNDS = 3  # after each doubling


def prepare(speakers: Iterable[Sequence[Utterance]], recogniser: HmmRecogniser) -> Parameters:
    """Models of 1 and 8 Gaussians a state, with each speaker's mean taken off (`cmn`) or only their level."""
    options = log_mel_options(recogniser.acoustic.front_end.options)
    blocks, labels = [], []
    for utterances in speakers:
        aligned = [each for each in recogniser.fresh().align(utterances) if len(each.pdfs)]
        if aligned:
            blocks.append(
                np.concatenate([static_features(each.observation.utterance.audio, options) for each in aligned])
            )
            labels += [each.pdfs for each in aligned]
        if sum(map(len, blocks)) > _MAX_FRAMES:
            break
    pdfs, parameters = np.concatenate(labels), Parameters()
    for name, axis in (("cmn", 0), ("level", None)):
        features = np.concatenate([block - block.mean(axis=axis) for block in blocks])
        gmms = gmm_update.single_gaussians(frame_moments(features, pdfs, recogniser.acoustic.gmms.pdfs))
        parameters |= prefixed(f"{name}/1", gmms.matrices())
        for size in (2, 4, 8):
            for turn in range(_ROUNDS + 1):
                gmms, counts = gmm_update.reestimate(gmms, gmms.moments(features, gmms.posteriors(features, pdfs)))
                if turn == 0:
                    gmms = gmm_update.split(gmms, gmm_update.allocate_evenly(gmms, counts, size), generator(name, size))
        parameters |= prefixed(f"{name}/8", gmms.matrices())
    return parameters


def log_mel_models(parameters: Parameters, gaussians: int, *, cmn: bool) -> Gmms:
    return Gmms.of_matrices(under(f"{'cmn' if cmn else 'level'}/{gaussians}", parameters))
