"""What is measured at each position: its cepstral mean, and the delays that locate a talker there."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from farfield.arrays import Audio, Floats
from farfield.chain.recogniser import HmmRecogniser
from farfield.chain.utterance import Parameters, Utterance, under
from farfield.enhance.das import MAX_DELAY_MS
from farfield.enhance.delays import cross_spectra, steering_delays_s
from farfield.errors import InputError

_MAX_DELAY_S = MAX_DELAY_MS / 1000


def prepare(speakers: Iterable[Sequence[Utterance]], recogniser: HmmRecogniser) -> Parameters:
    """`mean/STREAM/POSITION` and, for an array, `delays/POSITION` in seconds."""
    stats: dict[str, Floats] = {}
    delays = defaultdict(list)
    for utterances in speakers:
        pipeline = recogniser.fresh().pipeline
        for utterance in utterances:
            for stream, static in enumerate(pipeline.statics(utterance)):
                name = f"mean/{stream}/{utterance.position}"
                stats[name] = stats.get(name, 0) + static.stats
            if (array := microphones(utterance)) is not None:
                delays[f"delays/{utterance.position}"].append(steering_delays_s(array, max_delay_s=_MAX_DELAY_S))
    means = {name: sums[0, :-1] / sums[0, -1] for name, sums in sorted(stats.items()) if sums[0, -1]}
    if not means:
        raise InputError("The calibration speech is empty.")
    alike = {name: own for name, own in sorted(delays.items()) if len(set(map(len, own))) == 1}
    return means | {name: np.median(own, axis=0) for name, own in alike.items()}


def microphones(utterance: Utterance) -> Audio | None:
    array = utterance.array or utterance.audio
    return array if array.channels > 1 and array.length else None


def locate(array: Audio, parameters: Parameters) -> str | None:
    """The position whose delays steer the most power (SRP-PHAT; DiBiase, 2000)."""
    places = {name: own for name, own in under("delays", parameters).items() if len(own) == array.channels}
    if not places:
        return None
    cross = cross_spectra(array, max_delay_s=_MAX_DELAY_S)
    hertz = np.linspace(0, array.rate / 2, len(cross))
    steering = np.exp(-2j * np.pi * hertz[:, None, None] * np.array(list(places.values())).T)
    return list(places)[int(np.argmax(np.einsum("fcp,fcp->p", steering.conj(), cross @ steering).real))]
