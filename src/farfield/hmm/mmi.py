"""Boosted maximum mutual information training (Povey et al., 2008)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.hmm.acoustic import AcousticModel
from farfield.hmm.decoding_graph import build_graph
from farfield.hmm.gmm import Gmms
from farfield.hmm.lattice import link_posteriors
from farfield.hmm.model_dir import Model
from farfield.hmm.search_options import SearchOptions
from farfield.hmm.training_set import Batch
from farfield.io.fst import Fst

SEARCH = SearchOptions(beam=10.0, lattice_beam=5.0, lm_weight=15.0)
BOOST = 0.1
SMOOTHING_FRAMES = 50.0
DAMPING = 2.0  # Povey's E
_MIN_SHARE = 0.01


def train_mmi(batches: Sequence[Batch], acoustic: AcousticModel, iterations: int) -> AcousticModel:
    """Set each utterance's "alignment" against all sequences of the training words."""
    words = sorted({word for batch in batches for transcript in batch.transcripts for word in transcript})
    cost = float(np.log(len(words) + 1))
    loop = Fst.of([(0, 0, word, word, cost) for word in words], {0: cost})
    graph = build_graph(loop, acoustic.dictionary, acoustic.expander)
    for _ in range(iterations):
        model = Model(acoustic, graph, SEARCH)
        moments = sum(_moments(batch, model) for batch in batches)
        acoustic = replace(acoustic, gmms=extended_baum_welch(acoustic.gmms, *np.asarray(moments)))
    return acoustic


def _moments(batch: Batch, model: Model) -> Floats:
    """(2, gaussians, terms): the moments of the transcripts and of their rivals, less what both have."""
    gmms, transitions = model.acoustic.gmms, model.acoustic.transitions
    phone_of_pdf = np.zeros(gmms.pdfs, int)
    phone_of_pdf[transitions.pdf[1:]] = transitions.phone[1:]
    keys, shares = [np.zeros(0, np.int64)], [np.zeros(0)]
    for start, features, alignment in zip(
        batch.bounds, batch.utterances("features"), batch.utterances("alignment"), strict=False
    ):
        if not alignment.any():
            continue
        right = transitions.pdf[alignment]
        scores = gmms.scores(features)
        scores -= np.float32(BOOST * SEARCH.lm_weight) * (phone_of_pdf[right][:, None] == phone_of_pdf)
        if (lattice := model.search([scores], lattice=True).lattice) is not None:
            frames, labels, rivals = link_posteriors(lattice, SEARCH)
            keys += [(start + frames) * gmms.pdfs + transitions.pdf[labels]]
            keys += [(start + np.arange(len(right))) * gmms.pdfs + right]
            shares += [-rivals, np.ones(len(right))]
    pairs, index = np.unique(np.concatenate(keys), return_inverse=True)
    net = np.bincount(index, np.concatenate(shares))
    return np.array([_weighted(gmms, batch["features"], pairs, sign * net) for sign in (1, -1)])


def _weighted(gmms: Gmms, features: Floats, pairs: Ints, weights: Floats) -> Floats:
    kept = weights > _MIN_SHARE
    frames = features[pairs[kept] // gmms.pdfs]
    return gmms.moments(frames, gmms.posteriors(frames, pairs[kept] % gmms.pdfs, weights[kept]))


def extended_baum_welch(gmms: Gmms, right: Floats, rivals: Floats) -> Gmms:
    """Move means and variances toward the moments `right` and away from `rivals`."""
    dims, net = gmms.dims, right - rivals
    count = net[:, -1:]
    first = net[:, :dims] - count * gmms.means
    second = net[:, dims:-1] - 2 * gmms.means * net[:, :dims] + count * gmms.means**2
    # The variance stays positive for any inertia above the larger root of a quadratic.
    slope, offset = second + count * gmms.variances, second * count - first**2
    root = (np.sqrt(np.maximum(slope**2 - 4 * gmms.variances * offset, 0)) - slope) / (2 * gmms.variances)
    inertia = np.maximum(DAMPING * rivals[:, -1:], 2 * root.max(axis=1, keepdims=True)) + SMOOTHING_FRAMES
    step = first / (count + inertia)
    variances = (second + inertia * gmms.variances) / (count + inertia) - step**2
    return replace(gmms, means=gmms.means + step, variances=variances)
