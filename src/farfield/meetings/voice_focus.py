"""The step `focus-voice`, which is `focus` for a talker whose voice is known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from farfield.arrays import Audio, Floats
from farfield.chain.step import Step
from farfield.chain.utterance import Parameters, Utterance
from farfield.meetings.focus import Focus, by_array, tell_of_suppression
from farfield.meetings.rivals import Rivals
from farfield.meetings.samples import embeddings_of_sample, wanted_sources, without_other_talkers


@dataclass(frozen=True)
class VoiceFocus(Step):
    """Keeps the voice that is most like a sample, whether the others sound at once with it or in turn."""

    def fit_blind(self, utterances: Sequence[Utterance]) -> Parameters:
        return {"voice": np.concatenate(list(map(embeddings_of_sample, utterances)))}

    def process_all(self, utterances: Sequence[Utterance], parameters: Parameters) -> list[Utterance]:
        if "voice" not in parameters:
            return Focus().process_all(utterances, parameters)

        def focused(number: int, pieces: list[Audio]) -> list[Audio]:
            only_wanted = without_other_talkers if pieces[0].channels == 1 else _without_other_sources
            outputs = only_wanted(pieces, parameters["voice"])
            if outputs:
                tell_of_suppression(utterances[0])
            return outputs or pieces

        return by_array(utterances, focused)


def _without_other_sources(pieces: list[Audio], sample: Floats) -> list[Audio] | None:
    """An array's pieces as beams of the sample's person, or None if it hears no other voice."""
    rivals = Rivals.among(pieces)
    kept = wanted_sources(rivals, sample)
    return rivals.only(kept) if len(kept) < len(rivals.voices) else None
