"""REMOS as a step: the paper's search for a model of linear features, and the connected form for others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from farfield.analysis.channels import first_channel
from farfield.arrays import Audio, Floats
from farfield.chain.step import Step
from farfield.chain.utterance import Parameters, Utterance
from farfield.errors import InputError
from farfield.features.cepstra import coefficients, log_mel
from farfield.features.frontend import Static
from farfield.features.options import FeatureOptions
from farfield.features.spectrum import centred, cut_frames, log_energy
from farfield.features.static import fill_silence, mel_energies, nonsilent_frames
from farfield.hmm.gmm import Gmms
from farfield.hmm.search import SearchResult
from farfield.recognisers.gmm.feature_pipeline import Observation
from farfield.recognisers.gmm.recogniser import HmmRecogniser
from farfield.recognisers.gmm.state_spectra import state_spectra
from farfield.remos.connected import clean_spectra, late_echoes, subtracted
from farfield.remos.reverberation import Reverberation, is_linear
from farfield.remos.search import extended_search
from farfield.settings.parsing import require


@dataclass(frozen=True)
class Remos(Step):
    """Decoding with a reverberation model. Linear features change the search, and all others the features."""

    t60: float | None = None  # takes the place of measured responses
    # The paper's search
    score: Literal["joint", "marginal"] = "joint"
    floor: float = 0.01
    direct: int = 4  # frames of the response that count as its first; 3 span one of the paper's 25 ms frames
    widen: float = 3.0  # multiplies the reverberation model's variances; the paper has 1
    # The connected form
    early: int = 7  # frames of the response that count as the speech itself
    sharpness: float = 0.5
    echo_variance: float = 1.2  # of the echo's logarithm

    def __post_init__(self) -> None:
        require(self.t60 is None or 0.01 <= self.t60 <= 10, "t60", "give 0.01 to 10 seconds.")
        for key in ("floor", "direct", "widen", "early", "sharpness", "echo_variance"):
            require(getattr(self, key) > 0, key, "must be above 0.")

    def room(self, recogniser: HmmRecogniser) -> Reverberation:
        """The reverberation model: from `t60` if it is given, or else the one prepared from impulse responses."""
        if self.t60 is not None:
            return Reverberation.of_t60(self.t60, recogniser.acoustic.front_end.options)
        parameters = recogniser.prepared["reverberation"]
        return Reverberation(parameters["means"], parameters["variances"])

    def fit(self, utterances: Sequence[Utterance], recogniser: HmmRecogniser) -> Parameters:
        """The connected form needs the states' spectra, and the speaker's mean clean spectrum."""
        options = recogniser.acoustic.front_end.options
        if is_linear(options):
            return {}
        observations = recogniser.fresh().pipeline.observe(utterances)
        masks = [observation.static.nonsilent for observation in observations]
        nonsilent = np.concatenate([np.zeros(0, bool), *masks])
        if not nonsilent.any():
            return {}
        room = self.room(recogniser)
        utterance_energies = [mel_energies(first_channel(utterance.audio), options) for utterance in utterances]
        energies = np.concatenate(utterance_energies)
        echoes = np.concatenate([late_echoes(part, room, self.early) for part in utterance_energies])
        states = state_spectra(recogniser, observations, log_mel(energies))
        return {"channel": subtracted(energies, echoes)[nonsilent].mean(axis=0)} | states.matrices()

    def apply(self, recogniser: HmmRecogniser, parameters: Parameters) -> HmmRecogniser:
        room, acoustic = self.room(recogniser), recogniser.acoustic
        if is_linear(acoustic.front_end.options):
            return replace(recogniser, search=partial(self._search, room.blunted(self.direct, self.widen)))
        if not parameters:
            return recogniser
        states, options = Gmms.of_matrices(parameters), acoustic.front_end.options
        return recogniser.with_features(extract=partial(self._static, room, states, parameters["channel"], options))

    def _search(
        self, room: Reverberation, observation: Observation, recogniser: HmmRecogniser, lattice: bool
    ) -> SearchResult:
        gmms = recogniser.mixtures
        if not isinstance(gmms, Gmms) or gmms.means.shape != (gmms.pdfs, room.means.shape[1]):
            raise InputError("remos with linear features needs one Gaussian a state and no derivatives.")
        marginal = self.score == "marginal"
        return extended_search(recogniser.model, gmms, room, observation.features, floor=self.floor, marginal=marginal)

    def _static(
        self,
        room: Reverberation,
        states: Gmms,
        channel: Floats,
        options: FeatureOptions,
        audio: Audio,
        utterance: Utterance,
    ) -> Static:
        """The connected form's static features. Each frame's energy falls by as much as its mel energies do."""
        energies = mel_energies(audio, options)
        nonsilent = nonsilent_frames(audio, options)
        echoes = late_echoes(energies, room, self.early)
        clean = np.exp(
            clean_spectra(energies, echoes, states, channel, sharpness=self.sharpness, echo_variance=self.echo_variance)
        )
        log_gain = np.log(clean.sum(axis=1) / (energies.sum(axis=1) + 1e-9) + 1e-9)
        frames = centred(cut_frames(audio.samples[0], options), options)
        energy = log_energy(frames, options) + log_gain
        values = coefficients(clean, energy, options).astype(np.float32)
        return Static(fill_silence(values, nonsilent), nonsilent)
