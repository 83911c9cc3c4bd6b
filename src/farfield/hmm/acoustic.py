"""An acoustic model: everything that training produces."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from farfield.arrays import Bools, Floats, Ints
from farfield.features.frontend import FrontEnd
from farfield.hmm.align import Scorer, align, compile_transcripts
from farfield.hmm.dictionary import Dictionary
from farfield.hmm.expand import Expander
from farfield.hmm.fmllr import FmllrStats
from farfield.hmm.full_gmm import FullGmms
from farfield.hmm.gmm import Gmms
from farfield.hmm.network import Network
from farfield.hmm.transitions import Transitions
from farfield.io.kaldi_tree import Tree

SILENCE_WEIGHT = 0.0  # of a frame of silence or noise in fMLLR's statistics


@dataclass(frozen=True, eq=False)
class AcousticModel:
    """A GMM-HMM with the front end and the dictionary that it was trained with.

    A speaker-adaptive model's `gmms` score features after fMLLR, and `first_pass` those before it.
    """

    front_end: FrontEnd
    dictionary: Dictionary
    tree: Tree
    transitions: Transitions
    gmms: Gmms
    first_pass: Gmms | None = None
    full: FullGmms | None = None  # takes the place of `gmms` in the search
    training_mean: Floats | None = None  # of the static features before normalisation
    network: Network | None = None  # makes it a hybrid, whose `gmms` are its parent's and score nothing

    @cached_property
    def expander(self) -> Expander:
        return Expander(self.tree, self.transitions)

    @cached_property
    def speech_pdfs(self) -> Bools:
        """(pdfs,): false for the pdfs of silence and noise."""
        is_non_speech_id = np.isin(self.transitions.phone, list(self.dictionary.non_speech))
        speech = np.ones(self.gmms.pdfs, bool)
        speech[self.transitions.pdf[is_non_speech_id]] = False
        return speech

    @cached_property
    def fmllr_weights(self) -> Floats:
        """How much a frame of each pdf counts toward a speaker's transform."""
        return np.where(self.speech_pdfs, 1.0, SILENCE_WEIGHT)

    @cached_property
    def fmllr_prior(self) -> FmllrStats:
        """The statistics of one frame that fits the model as it is. They pull a transform toward the identity."""
        return FmllrStats.expected(self.gmms, self.fmllr_weights)

    def align(
        self, features: Sequence[Floats], transcripts: Sequence[Sequence[int]], scorer: Scorer | None = None
    ) -> list[Ints | None]:
        """Each utterance's transition ids (frames,), or None where its transcript does not fit.

        `features` are (frames, dims), and `transcripts` are word ids. `scorer` takes the place of `gmms`.
        """
        if not transcripts:
            return []
        graphs = compile_transcripts(transcripts, self.dictionary, self.expander)
        return align(graphs, features, scorer or self.gmms, self.transitions)
