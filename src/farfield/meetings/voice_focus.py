"""The step `focus-voice`, which is `focus` for a talker whose voice is known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from farfield.arrays import Audio
from farfield.chain.step import Step
from farfield.chain.utterance import Parameters, Utterance
from farfield.meetings.focus import Focus, by_array, tell_of_suppression
from farfield.meetings.rivals import Rivals
from farfield.meetings.samples import embeddings_of_sample, kept_voices, without_other_talkers


@dataclass(frozen=True)
class VoiceFocus(Step):
    """Keeps the voice that is most like a sample, whether the others sound at once with it or in turn."""

    def fit_blind(self, utterances: Sequence[Utterance]) -> Parameters:
        return {"voice": np.concatenate(list(map(embeddings_of_sample, utterances)))}

    def process_all(self, utterances: Sequence[Utterance], parameters: Parameters) -> list[Utterance]:
        if "voice" not in parameters:
            return Focus().process_all(utterances, parameters)

        def focused(number: int, pieces: list[Audio]) -> list[Audio]:
            if pieces[0].channels == 1:
                outputs = without_other_talkers(pieces, parameters["voice"])
            else:
                rivals = Rivals.among(pieces)
                kept = kept_voices(rivals, parameters["voice"]) if len(rivals.voices) > 1 else rivals.voices
                outputs = pieces if len(kept) == len(rivals.voices) else rivals.only(kept)
            if outputs is not pieces:
                tell_of_suppression(utterances[0])
            return outputs

        return by_array(utterances, focused)
