"""Where the errors are: by speaker, by word, and in the utterances on which two systems differ most."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from farfield.report.alignment import word_alignment
from farfield.report.examples import Clip, audio_paths, clip
from farfield.report.lineage import lineage_of
from farfield.report.results import Change, Result
from farfield.report.table import Table, number
from farfield.scoring.per_utterance import Scored

_MAX_RESULTS = 24
_MAX_SPEAKERS = 200
_MAX_CONFUSIONS = 8
_MAX_PAIRS = 6
_MAX_PAIRS_PER_CONDITION = 3
_UTTERANCES_PER_PAIR = 2


@dataclass(frozen=True)
class AudioCard:
    """One version of an utterance. `alignment` pairs reference and hypothesis words, with "" for a gap."""

    label: str
    alignment: Sequence[tuple[str, str]]
    clip: Clip | None


@dataclass(frozen=True)
class Difference:
    """A result and its baseline, with the utterances whose error counts differ most between them."""

    name: str
    baseline_name: str
    cards_by_utterance: dict[str, list[AudioCard]]


def error_tables(results: Sequence[Result]) -> list[Table]:
    """The WER of each speaker and the commonest confusions, for the first rows of the first table."""
    shown = [result for result in results if result.table == results[0].table][:_MAX_RESULTS]
    return [_speaker_table(shown), _confusion_table(shown)]


def _name(result: Result) -> str:
    return " ".join(filter(None, [result.origin, result.condition, result.system, result.model, result.setting]))


def _alignment(utterance: Scored) -> list[tuple[str, str]]:
    return word_alignment(utterance.reference.split(), utterance.hypothesis.split())


def _speaker_table(results: Sequence[Result]) -> Table:
    errors = Counter[tuple[str, Result]]()
    words = Counter[tuple[str, Result]]()
    for result in results:
        for utterance in result.utterances:
            errors[utterance.speaker, result] += utterance.errors
            words[utterance.speaker, result] += utterance.words

    def wer(speaker: str, result: Result) -> float | None:
        return 100 * errors[speaker, result] / words[speaker, result] if words[speaker, result] else None

    rows = []
    for speaker in sorted({speaker for speaker, _ in words})[:_MAX_SPEAKERS]:
        rows.append([speaker, *(number(wer(speaker, result)) for result in results)])
    return Table("", "WER by speaker", ["speaker", *map(_name, results)], rows)


def _confusion_table(results: Sequence[Result]) -> Table:
    rows = []
    for result in results:
        counts = Counter[tuple[str, str]]()
        for utterance in result.utterances:
            if utterance.errors:
                counts.update((said, heard) for said, heard in _alignment(utterance) if said != heard)
        commonest = counts.most_common(_MAX_CONFUSIONS)
        confusions = [f"{said or '∅'} → {heard or '∅'} ({count})" for (said, heard), count in commonest]
        rows.append([_name(result), ", ".join(confusions)])
    return Table("", "The commonest confusions", ["row", "said → heard (times)"], rows)


def largest_differences(changes: Mapping[Result, Change]) -> list[Difference]:
    """The largest changes of WER, at most one for each condition, system and model."""
    sizes = {result: abs(change.estimate.value) for result, change in changes.items() if change.estimate}
    chosen: dict[tuple[str, str], Result] = {}
    for result in sorted(sizes, key=lambda result: -sizes[result]):
        in_condition = sum(condition == result.condition for condition, _ in chosen)
        if in_condition < _MAX_PAIRS_PER_CONDITION:
            chosen.setdefault((result.condition, result.system + result.model), result)
    return [_difference(result, changes[result].baseline) for result in list(chosen.values())[:_MAX_PAIRS]]


def _difference(result: Result, baseline: Result) -> Difference:
    in_baseline = {utterance.key: utterance for utterance in baseline.utterances}

    def error_gap(utterance: Scored) -> int:
        return abs(utterance.errors - in_baseline[utterance.key].errors)

    cards_by_utterance = {}
    for utterance in sorted(result.utterances, key=error_gap, reverse=True)[:_UTTERANCES_PER_PAIR]:
        raw_path, _ = audio_paths(result, utterance.key, lineage_of(result.root))
        reference = [(word, word) for word in utterance.reference.split()]
        cards = [AudioCard("The first microphone", reference, clip(raw_path))]
        for side, scored in ((baseline, in_baseline[utterance.key]), (result, utterance)):
            _, enhanced_path = audio_paths(side, utterance.key, lineage_of(side.root))
            enhanced = None if enhanced_path == raw_path else clip(enhanced_path)
            cards.append(AudioCard(f"{_name(side)}: {scored.errors} error(s)", _alignment(scored), enhanced))
        cards_by_utterance[utterance.key] = cards
    return Difference(_name(result), _name(baseline), cards_by_utterance)
