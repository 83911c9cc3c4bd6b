"""How near an enhanced signal is to a reference: SI-SDR and SDR by fast_bss_eval, STOI by pystoi, and PESQ by pesq."""

import math
import warnings
from importlib.util import find_spec
from typing import Literal, NamedTuple

import numpy as np

from farfield.arrays import Audio, Floats, fft_size, rfft
from farfield.errors import UnmetNeedError
from farfield.io.audio import resample

Metric = Literal["si-sdr", "sdr", "stoi", "pesq"]
Reference = Literal["early", "image", "dry"]
REFERENCES = {
    "early": "the direct sound and its first 50 ms of reflections at the first microphone",
    "image": "the talker's whole sound at the first microphone",
    "dry": "the close-talk speech",
}
MOST_DB = 100.0  # which a perfect signal gets, in the place of infinity
_LONGEST_DELAY_S = 0.1


class Scale(NamedTuple):
    """A metric's name with its unit, and the format of its values."""

    label: str
    form: str


SCALES = {
    "si-sdr": Scale("SI-SDR (dB)", ".2f"),
    "sdr": Scale("SDR (dB)", ".2f"),
    "stoi": Scale("STOI", ".3f"),
    "pesq": Scale("PESQ", ".2f"),
}


def require_library(metric: str) -> None:
    if metric == "pesq" and find_spec("pesq") is None:
        raise UnmetNeedError(
            'PESQ has a restrictive licence and needs a C compiler, so it is an extra: pip install ".[pesq]"'
        )


def aligned(estimate: Floats, reference: Floats, rate: int) -> Floats:
    """The estimate (samples,), moved by whole samples to where it best fits the reference, and of the same length."""
    reach = round(_LONGEST_DELAY_S * rate)
    size = fft_size(max(len(estimate), len(reference)) + 2 * reach)
    correlation = np.fft.irfft(rfft(estimate, size) * rfft(reference, size).conj(), size)
    delay = int(np.abs(np.roll(correlation, reach)[: 2 * reach + 1]).argmax()) - reach
    return np.pad(estimate, (reach, reach + len(reference)))[reach + delay :][: len(reference)]


def measure(metric: str, estimate: Floats, reference: Floats, rate: int) -> float:
    """One metric of two aligned signals (samples,). It is NaN where the reference has too little speech for it."""
    if not reference.any():
        return math.nan
    estimate, reference = estimate.astype(float), reference.astype(float)
    if metric in ("si-sdr", "sdr"):
        from fast_bss_eval import numpy as bss_eval

        ratio = bss_eval.sdr if metric == "sdr" else bss_eval.si_sdr
        return float(ratio(reference[None], estimate[None], clamp_db=MOST_DB)[0])
    return _stoi(estimate, reference, rate) if metric == "stoi" else _pesq(estimate, reference, rate)


def _stoi(estimate: Floats, reference: Floats, rate: int) -> float:
    import pystoi

    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)  # it warns of too few frames, and then returns a made-up value
        try:
            return float(pystoi.stoi(reference, estimate, rate))
        except (RuntimeWarning, ValueError):
            return math.nan


def _pesq(estimate: Floats, reference: Floats, rate: int) -> float:
    """Wide-band from 16 kHz up, and else narrow-band. Silence gets the lowest score."""
    import pesq

    if not estimate.any():
        return 1.0
    its_rate, mode = (16000, "wb") if rate >= 16000 else (8000, "nb")
    reference, estimate = resample(Audio(np.stack([reference, estimate]), rate), its_rate).samples
    try:
        return float(pesq.pesq(its_rate, reference, estimate, mode))
    except pesq.PesqError:
        return math.nan
