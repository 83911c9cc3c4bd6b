"""The formats of `farfield transcribe`. Each gives its text in pieces, as soon as nothing can come before them."""

import heapq
import json
import math
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, count, groupby, starmap
from typing import Any

from farfield.io import subtitles
from farfield.io.datadir import Item
from farfield.io.nist import FileChannel, file_channels_of
from farfield.io.segments import Segment, in_hundredths, rttm_line, seglst_entry, segment_of, stm_line, turn_id
from farfield.io.words import PAUSE_S, SENTENCE_ENDS, Word

_LONGEST_PHRASE_S = 7.0
_SHORTEST_SENTENCE_CHARACTERS = 20  # so that "Mr." ends none


@dataclass(frozen=True)
class Spoken:
    """The words of an item, or of a meeting's turn. Their times are from the start of the recording.

    Unless it `is_last`, more of the item follows. No later word of the item, or of the meeting, is before `rest_s`.
    """

    item: Item
    words: Sequence[Word]
    is_last: bool = True
    rest_s: float = math.inf


Format = Callable[[Iterable[Spoken], Sequence[Item]], Iterator[str]]
"""It takes the results, and the items or meetings that they are of, in their order."""


def whole_text(write: Format, results: Iterable[tuple[Item, Sequence[Word]]]) -> str:
    """A format of items whose words are all known."""
    spoken = [Spoken(item, words) for item, words in results]
    return "".join(write(spoken, [each.item for each in spoken]))


def _span(word: Word) -> tuple[float, float]:
    assert word.start is not None and word.end is not None
    return word.start, word.end


def _phrases(words: Iterable[Word]) -> list[Word]:
    """Words joined up to a pause or the end of a sentence. A phrase is a subtitle, a line of an STM, or a turn."""
    phrases: list[Word] = []
    for word in words:
        if phrases and _continues(phrases[-1], word):
            phrases[-1] = replace(phrases[-1], text=f"{phrases[-1].text} {word.text}", end=word.end)
        else:
            phrases.append(word)
    return phrases


def _continues(phrase: Word, word: Word) -> bool:
    (phrase_start, phrase_end), (start, end) = _span(phrase), _span(word)
    is_finished = phrase.text.endswith(SENTENCE_ENDS) and len(phrase.text) >= _SHORTEST_SENTENCE_CHARACTERS
    has_room = end - phrase_start <= _LONGEST_PHRASE_S and subtitles.fits(f"{phrase.text} {word.text}", word.speaker)
    return phrase.speaker == word.speaker and start - phrase_end < PAUSE_S and has_room and not is_finished


def _in_nist_order(
    results: Iterable[Spoken],
    items: Sequence[Item],
    rows_of: Callable[[Spoken], Iterable[Word]],
    *,
    by_channel: bool = True,
) -> Iterator[tuple[FileChannel, Item, Word]]:
    """Words or phrases by file, channel and time, as sclite wants them. Each comes once all before it are known."""
    sources = file_channels_of(items) if by_channel else {item.key: FileChannel(0, "", "") for item in items}
    places = {item.recording.key: place for place, item in enumerate(items)}  # where a meeting's turns belong
    places |= {item.key: place for place, item in enumerate(items)}
    earliest_from = list(accumulate(((sources[item.key], item.start) for item in reversed(items)), min))[::-1]
    waiting: list[tuple[tuple[FileChannel, float], int, Item, Word]] = []
    numbers = count()
    for result in results:
        place = places.get(result.item.key, places[result.item.recording.key])
        source = sources[items[place].key]
        for row in rows_of(result):
            heapq.heappush(waiting, ((source, _span(row)[0]), next(numbers), result.item, row))
        settled = min([(source, result.rest_s), *earliest_from[place + 1 : place + 2]])
        while waiting and waiting[0][0] < settled:
            (source, _), _, item, row = heapq.heappop(waiting)
            yield source, item, row
    yield from ((source, item, row) for (source, _), _, item, row in sorted(waiting))


def _by_talker(results: Iterable[Spoken]) -> Iterator[Spoken]:
    """A recording with a talker on each channel as their turns, like a meeting. Other results stay as they are."""
    keys: set[str] = set()
    has_talkers: set[str] = set()
    for result in results:
        item = result.item
        if item.key not in has_talkers and all(word.speaker in (None, item.speaker) for word in result.words):
            yield result
            continue
        has_talkers.add(item.key)
        for speaker, group in groupby(result.words, key=lambda word: word.speaker or item.speaker):
            words = list(group)
            start, end = words[0].start, words[-1].end
            turn = Segment(item.recording.key, start or 0.0, end or 0.0, f"{item.recording.key}-{speaker}")
            key = f"{turn.speaker}-{len(keys) + 1:05d}" if start is None else turn_id(turn, keys)
            keys.add(key)
            yield Spoken(replace(item, key=key, speaker=speaker, start=turn.start, end=turn.end), words)


def _without_empty_parts(results: Iterable[Spoken]) -> Iterator[Spoken]:
    return (result for result in results if result.words or result.is_last)


def as_text(results: Iterable[Spoken], items: Sequence[Item]) -> Iterator[str]:
    """Kaldi's `text`. An utterance of a data dir has one line under its own id, whoever speaks in it."""
    results, open_key = _without_empty_parts(results), None
    for result in results if any(item.recording.where for item in items) else _by_talker(results):
        key = result.item.key
        start = "" if key == open_key else key if open_key is None else f"\n{key}"
        open_key = None if result.is_last else key
        yield "".join([start, *(f" {word.text}" for word in result.words), "\n" if result.is_last else ""])
    if open_key is not None:
        yield "\n"


def as_ctm(results: Iterable[Spoken], items: Sequence[Item]) -> Iterator[str]:
    """NIST's time-marked words. One that has a speaker goes on with its type and that, as in Rich Transcription."""
    for source, _, word in _in_nist_order(results, items, lambda result: result.words):
        start, end = _span(word)
        confidence = "" if word.confidence is None else f" {word.confidence:.3f}"
        more = f"{confidence or ' NA'} lex {word.speaker}" if word.speaker else confidence
        yield f"{source} {start:.2f} {end - start:.2f} {word.text}{more}\n"


def _segments(results: Iterable[Spoken], items: Sequence[Item]) -> Iterator[Segment]:
    """Each phrase as a turn."""
    for source, item, phrase in _in_nist_order(results, items, lambda result: _phrases(result.words)):
        speaker = phrase.speaker or item.speaker
        yield in_hundredths(Segment(source.file, *_span(phrase), speaker, (phrase.text,), channel=source.channel))


def as_stm(results: Iterable[Spoken], items: Sequence[Item]) -> Iterator[str]:
    """NIST's time-marked segments."""
    return (f"{stm_line(segment)}\n" for segment in _segments(results, items))


def as_seglst(results: Iterable[Spoken], items: Sequence[Item]) -> Iterator[str]:
    """The same as the JSON that CHiME and meeteval take."""
    return _json_list(map(seglst_entry, _segments(results, items)))


def as_rttm(results: Iterable[Spoken], items: Sequence[Item]) -> Iterator[str]:
    """NIST's speaker turns: when each speaker of the input said words."""
    return (f"{rttm_line(segment)}\n" for segment in _segments(results, items))


def turns_as_rttm(results: Iterable[Spoken], items: Sequence[Item]) -> Iterator[str]:
    """The same for results that are a meeting's turns, with their own times."""

    def as_word(result: Spoken) -> list[Word]:
        return [Word("", result.item.start, segment_of(result.item).end)]

    for source, turn, word in _in_nist_order(results, items, as_word):
        segment = Segment(source.file, *_span(word), turn.speaker, channel=source.channel)
        yield f"{rttm_line(in_hundredths(segment))}\n"


def _cues(results: Iterable[Spoken], items: Sequence[Item]) -> Iterator[Word]:
    def phrases(result: Spoken) -> list[Word]:
        return _phrases(part for word in result.words for part in subtitles.in_short_parts(word))

    return (phrase for _, _, phrase in _in_nist_order(results, items, phrases, by_channel=False))


def as_srt(results: Iterable[Spoken], items: Sequence[Item]) -> Iterator[str]:
    """SubRip subtitles, a cue for each phrase."""
    for number, cue in enumerate(_cues(results, items), 1):
        yield f"{number}\n{subtitles.cue_times(*_span(cue), ',')}\n{subtitles.subrip_text(cue.text, cue.speaker)}\n\n"


def as_vtt(results: Iterable[Spoken], items: Sequence[Item]) -> Iterator[str]:
    """WebVTT subtitles, a cue for each phrase."""
    yield "WEBVTT\n\n"
    for cue in _cues(results, items):
        yield f"{subtitles.cue_times(*_span(cue), '.')}\n{subtitles.webvtt_text(cue.text, cue.speaker)}\n\n"


def as_json(results: Iterable[Spoken], items: Sequence[Item]) -> Iterator[str]:
    """A list with an object for each utterance or turn."""

    def described(item: Item, words: Sequence[Word]) -> dict[str, Any]:
        utterance = {"id": item.key, "recording": item.recording.key, "speaker": item.speaker}
        return utterance | {"text": " ".join(word.text for word in words), "words": list(map(described_word, words))}

    return _json_list(starmap(described, _whole(_by_talker(_without_empty_parts(results)))))


def _json_list(objects: Iterable[dict[str, Any]]) -> Iterator[str]:
    separator = "[\n"
    for content in objects:
        yield separator + textwrap.indent(json.dumps(content, indent=1, ensure_ascii=False), " ")
        separator = ",\n"
    yield "[]\n" if separator == "[\n" else "\n]\n"


def _whole(results: Iterable[Spoken]) -> Iterator[tuple[Item, list[Word]]]:
    """Each item with the words of all its parts."""
    for _, parts in groupby(results, key=lambda result: result.item.key):  # a turn can grow from part to part
        words: list[Word] = []
        for part in parts:
            words += part.words
            if part.is_last:  # or it would wait for the next item
                break
        yield part.item, words


def described_word(word: Word) -> dict[str, Any]:
    start, end = _span(word)
    confidence = None if word.confidence is None else round(word.confidence, 3)
    return {"word": word.text, "start": round(start, 2), "end": round(end, 2), "confidence": confidence}


FORMATS: dict[str, Format] = {
    "text": as_text,
    "ctm": as_ctm,
    "stm": as_stm,
    "rttm": as_rttm,
    "seglst": as_seglst,
    "srt": as_srt,
    "vtt": as_vtt,
    "json": as_json,
}
SUBTITLES = ("srt", "vtt")
