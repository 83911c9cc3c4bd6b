"""How far a word error rate can be trusted. Speakers are the units: their utterances are not independent."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import stdtr, stdtrit

from farfield.arrays import Floats
from farfield.scoring.per_utterance import Scored
from farfield.seeds import generator

RESAMPLES = 2000


@dataclass(frozen=True)
class Estimate:
    """A rate in percent, its 95 % interval, and the two-sided p-value against a rate of zero.

    With fewer than two speakers the last three are NaN.
    """

    value: float
    low: float
    high: float
    p_value: float


def speaker_totals(utterances: Iterable[Scored], speaker_of: Mapping[str, str] | None = None) -> tuple[Floats, Floats]:
    """The errors and the reference words of each speaker, both (speakers,), in the order of their ids.

    `speaker_of` maps utterance ids to speakers, in place of the utterances' own labels.
    """
    errors: dict[str, int] = defaultdict(int)
    words: dict[str, int] = defaultdict(int)
    for utterance in utterances:
        speaker = speaker_of[utterance.key] if speaker_of else utterance.speaker
        errors[speaker] += utterance.errors
        words[speaker] += utterance.words
    totals = np.array([(errors[speaker], words[speaker]) for speaker in sorted(errors)], float)
    speaker_errors, speaker_words = totals.reshape(-1, 2).T
    return speaker_errors, speaker_words


@cache
def _draws(speakers: int) -> Floats:
    """How often each speaker is drawn in each resample: (resamples, speakers)."""
    shares = np.full(speakers, 1 / speakers)
    return generator("bootstrap").multinomial(speakers, shares, RESAMPLES).astype(np.float32)


def estimate_rate(errors: Floats, words: Floats) -> Estimate:
    """The pooled rate of per-speaker counts. Differences of two systems' errors give the paired test.

    The standard error is that of a bootstrap over speakers, widened by sqrt(n / (n - 1)), and the
    quantiles are Student's.
    """
    speakers = len(errors)
    value = 100 * float(errors.sum() / max(words.sum(), 1))
    if speakers < 2:
        return Estimate(value, math.nan, math.nan, math.nan)
    draws = _draws(speakers)
    rates = 100 * (draws @ errors) / np.maximum(draws @ words, 1)
    deviation = float(rates.std(ddof=1)) * math.sqrt(speakers / (speakers - 1))
    margin = float(stdtrit(speakers - 1, 0.975)) * deviation
    p_value = 2 * float(stdtr(speakers - 1, -abs(value) / max(deviation, 1e-12)))
    return Estimate(value, value - margin, value + margin, p_value)
