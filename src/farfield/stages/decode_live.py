"""Decoding a set as if it were being spoken, on simulated time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from farfield.chain.recogniser import Transcript
from farfield.chain.utterance import Utterance
from farfield.errors import InputError
from farfield.io.datadir import Item
from farfield.io.words import Word
from farfield.live.options import Live
from farfield.live.session import Phrase, Session
from farfield.live.window import WindowReader, middle_s
from farfield.pipeline.pipeline import Pipeline
from farfield.pipeline.reading import AudioReader


@dataclass(frozen=True)
class HeardLive:
    """`delays_s` has, for each phrase, the audio that passed from its last word's end until it was given out."""

    transcripts: dict[Item, Transcript]
    delays_s: list[float]
    audio_s: float


def decode_live(
    items: Sequence[Item], reader: AudioReader, pipeline: Pipeline, options: Live, enrolment: Sequence[Utterance]
) -> HeardLive:
    """One speaker's utterances as one stream. It is not told where they end: each gets the words that fall in it."""
    reader = pipeline.reader(reader)
    of_windows = AudioReader(geometry=reader.used_geometry)
    window_reader = WindowReader(pipeline, of_windows, True, items[0].speaker, enrolment)
    assert reader.rate is not None
    session = Session(reader.rate, options, window_reader, window_reader)
    phrases: list[Phrase] = []
    starts_s, channels = [0.0], set()
    for item in items:
        audio = reader.as_recorded(reader.labelled(item).item)
        channels.add(audio.channels)
        if len(channels) > 1:
            raise InputError(
                f"{item.key} has other channels than its speaker's other utterances, so they are no stream."
            )
        phrases += session.push(audio.samples)
        starts_s.append(starts_s[-1] + audio.seconds)
    delays_s = [phrase.heard - phrase.end for phrase in phrases]  # the end of the stream would shorten the last
    words: list[list[Word]] = [[] for _ in items]
    for word in (word for phrase in (*phrases, *session.finish()) for word in phrase.words):
        number = int(np.searchsorted(starts_s[1:-1], middle_s(word)))
        words[number].append(word.shifted(-min(starts_s[number], word.start or 0.0)))
    transcripts = {item: Transcript(tuple(own)) for item, own in zip(items, words, strict=True)}
    return HeardLive(transcripts, delays_s, starts_s[-1])
