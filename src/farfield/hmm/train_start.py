"""Where training starts: flat, or from another model's alignments. Each stores every frame's pdf as "pdfs"."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.features.dynamic import splice
from farfield.features.frontend import FrontEnd
from farfield.hmm.acoustic import AcousticModel
from farfield.hmm.dictionary import Dictionary
from farfield.hmm.gmm import frame_moments, scatter
from farfield.hmm.gmm_update import single_gaussians
from farfield.hmm.lda import lda_matrix
from farfield.hmm.training_set import Batch
from farfield.hmm.transitions import Transitions, left_to_right, silence_hmm
from farfield.hmm.tree import grow_tree, monophone_tree
from farfield.io.kaldi_model import Hmm


def standard_topology(dictionary: Dictionary) -> dict[int, Hmm]:
    """Each phone's HMM: three states from left to right for speech, and five for silence and noise."""
    phones = (phone for group in dictionary.phone_groups for phone in group)
    return {phone: silence_hmm() if phone in dictionary.non_speech else left_to_right(3) for phone in phones}


def flat_start(
    batches: Sequence[Batch], front_end: FrontEnd, dictionary: Dictionary, topology: dict[int, Hmm]
) -> AcousticModel:
    """Monophones from utterances that are divided evenly among their states, quiet ends going to silence."""
    tree = monophone_tree(dictionary, topology)
    transitions = Transitions.of_tree(topology, tree)
    pdfs_of = {phone: [tree.pdf((phone,), state.pdf_class) for state in hmm] for phone, hmm in topology.items()}
    moments = []
    for batch in batches:
        parts = []
        for features, words in zip(batch.utterances("normalised"), batch.transcripts, strict=True):
            phones = [phone for word in words for phone in dictionary.pronunciations[word][0]]
            speech_pdfs = [pdf for phone in phones for pdf in pdfs_of[phone]]
            parts.append(_even_alignment(features[:, 0], speech_pdfs, pdfs_of[dictionary.silence]))
        batch["pdfs"] = pdfs_of_frames = np.concatenate(parts, dtype=np.int32)
        moments.append(frame_moments(batch["features"], pdfs_of_frames, int(transitions.pdf.max()) + 1))
    return AcousticModel(front_end, dictionary, tree, transitions, single_gaussians(np.sum(moments, axis=0)))


def _even_alignment(energy: Floats, speech_pdfs: list[int], silence_pdfs: list[int]) -> Ints:
    """(frames,): the speech pdfs spread evenly from the first loud frame to the last, and silence around them."""
    threshold = np.quantile(energy, [0.05, 0.95]).mean()
    loud = np.flatnonzero(energy >= threshold)
    lengths = np.diff([0, loud[0], loud[-1] + 1, len(energy)])
    parts = []
    for pdfs, length in zip((silence_pdfs, speech_pdfs or silence_pdfs, silence_pdfs), lengths, strict=True):
        states = np.arange(length) * len(pdfs) // max(length, 1)
        parts.append(np.array(pdfs)[states])
    return np.concatenate(parts)


def _contexts(batch: Batch, transitions: Transitions) -> Ints:
    """(frames, 4): the left phone, the phone, the right phone and the pdf class. Unaligned frames have phone 0."""
    parts = []
    for alignment in batch.utterances("alignment"):
        starts = transitions.phone_starts(alignment) if alignment.any() else np.zeros(1, int)
        phones = np.concatenate([[0], transitions.phone[alignment[starts]], [0]])
        index = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(alignment)))
        parts.append(
            np.column_stack([phones[index], phones[index + 1], phones[index + 2], transitions.pdf_class[alignment]])
        )
    return np.concatenate(parts)


def _distinct(contexts: Ints) -> tuple[Ints, Ints]:
    """The distinct rows in sorted order, and each row's index among them. It is faster than `np.unique` by rows."""
    shape = contexts.max(axis=0) + 1
    codes, index = np.unique(np.ravel_multi_index(tuple(contexts.T), shape), return_inverse=True)
    return np.column_stack(np.unravel_index(codes, shape)), index


def tree_start(batches: Sequence[Batch], front_end: FrontEnd, parent: AcousticModel, leaves: int) -> AcousticModel:
    """Tied triphones, of one Gaussian each, from the parent's alignments of "features"."""
    dims = batches[0]["features"].shape[1]
    contexts = np.zeros((0, 4), int)  # the distinct ones so far
    moments = np.zeros((0, 2 * dims + 1))
    for batch in batches:
        merged, index = _distinct(np.concatenate([contexts, _contexts(batch, parent.transitions)]))
        sums = frame_moments(batch["features"], index[len(contexts) :], len(merged))
        sums[index[: len(contexts)]] += moments
        contexts, moments = merged, sums
    aligned = contexts[:, 1] > 0
    topology = parent.transitions.topology
    tree, pdf_moments = grow_tree(contexts[aligned], moments[aligned], parent.dictionary, topology, leaves)
    pdf_of = {}
    for left, phone, right, pdf_class in contexts[aligned].tolist():
        pdf_of[left, phone, right, pdf_class] = tree.pdf((left, phone, right), pdf_class)
    for batch in batches:
        batch_contexts, index = _distinct(_contexts(batch, parent.transitions))
        pdfs = [pdf_of.get(tuple(context), -1) for context in batch_contexts.tolist()]
        batch["pdfs"] = np.array(pdfs, np.int32)[index]
    transitions = Transitions.of_tree(topology, tree)
    return AcousticModel(front_end, parent.dictionary, tree, transitions, single_gaussians(pdf_moments))


def with_lda(batches: Sequence[Batch], front_end: FrontEnd, parent: AcousticModel, reach: int, dims: int) -> FrontEnd:
    """A front end that splices `reach` frames on each side and projects them to `dims` by LDA.

    The classes are the parent's speech pdfs.
    """
    class_sums: Floats | float = 0.0
    total_scatter: Floats | float = 0.0
    for batch in batches:
        pdfs = parent.transitions.pdf[batch["alignment"]]
        is_speech = (pdfs >= 0) & parent.speech_pdfs[pdfs]
        spliced = np.concatenate([splice(part, reach, reach) for part in batch.utterances("normalised")])[is_speech]
        ones = np.ones(len(spliced), np.float32)
        extended = np.column_stack([spliced, ones])
        class_sums = class_sums + scatter(extended, np.arange(len(ones)), pdfs[is_speech], ones, parent.gmms.pdfs)
        total_scatter = total_scatter + spliced.T.astype(float) @ spliced
    matrix = lda_matrix(np.asarray(class_sums), np.asarray(total_scatter), dims)
    return replace(front_end, splice=(reach, reach), matrix=matrix.astype(np.float32))
