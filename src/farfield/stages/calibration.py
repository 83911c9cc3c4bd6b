"""`farfield calibrate`: a new model dir with what the steps of a system learn beforehand."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from farfield.arrays import Floats
from farfield.chain.entry import Link, System, system_name
from farfield.chain.recogniser import HmmRecogniser
from farfield.chain.run import Chain
from farfield.chain.utterance import ALL_SPEAKERS, PARAMETERS_FILE, SpeakerBatch, Utterance, prefixed
from farfield.errors import InputError, listing, warn
from farfield.hmm.acoustic_dir import write_acoustic
from farfield.hmm.model_dir import Model, write_graph
from farfield.io import atomic
from farfield.io.archive import write_ark
from farfield.io.datadir import Item
from farfield.io.lexicon import Spelling
from farfield.recognisers.gmm_steps import CALIBRATION, prepared_for, require_ready, stored_parameters
from farfield.room.decay import dies_away
from farfield.stages.front_end import processed
from farfield.stages.prepare import run_preparation
from farfield.stages.reading import AudioReader

_POOLED_S = 240.0


def calibrate(model: Model, system: System, items: Sequence[Item], reader: AudioReader, output: Path) -> None:
    """Write a model dir that stands alone, with all that the system's steps learn from `items`."""
    if any(link.guide for link in system):
        raise InputError(f"{system_name(system)}: calibrate the guide itself, with --model and without @guide.")
    origin = model.folder or Path()
    for path in origin.glob(f"steps/*/{PARAMETERS_FILE}"):
        atomic.write_bytes(output / path.relative_to(origin), path.read_bytes())
    sources = {link.preparation.source for link in system if link.preparation}
    if not sources and not any(map(_learns_with_the_model, system)):
        raise InputError(f"{system_name(system)} has nothing to calibrate. Use it with transcribe as it is.")
    responses = _are_responses(items, reader)
    if responses and "responses" not in sources:
        raise InputError(
            f"{_place(items)}: these are impulse responses, but {system_name(system)} learns from speech. "
            "Give it speech, or name a step that is measured from responses."
        )
    learning = not responses and any(map(_learns_with_the_model, system))
    for index, link in enumerate(system):
        if (spec := link.preparation) is None or (spec.source == "training" and stored_parameters(output, spec.name)):
            continue
        if (spec.source == "responses") != responses:
            if responses or stored_parameters(output, spec.name):
                continue
            raise InputError(
                f"{_place(items)}: {link.name} needs impulse responses, but this is no sound that starts at its "
                f"loudest and dies away. Without responses, use {link.name}@{spec.unless}=VALUE."
            )
        if spec.source == "training" and (learning or len(sources) > 1):
            require_ready(origin, system[: index + 1])  # far-field speech cannot stand in for clean speech
        before = (
            tuple(takewhile(lambda each: each.entry.slot == "audio", system[:index]))
            if spec.source == "positions"
            else ()
        )
        groups = (_checked(own, spec.source) for _, own in processed(reader.transcribed(items), before, {"array"}))
        run_preparation(output / "steps" / spec.name, spec, groups, HmmRecogniser.of(model))
    if learning:
        write_ark(output / "steps" / CALIBRATION / PARAMETERS_FILE, _enrolled(model, system, items, reader, output))
    write_graph(output, model)
    write_acoustic(output, model.acoustic, system=system_name(system))


def _learns_with_the_model(link: Link) -> bool:
    return link.uses_scored_model and link.entry.scope != "none"


def _place(items: Sequence[Item]) -> str:
    return items[0].recording.where or str(items[0].recording.files[0])


def _are_responses(items: Sequence[Item], reader: AudioReader) -> bool:
    if any(item.words for item in items):
        return False
    some = [reader.load(item) for item in items[:: 1 + len(items) // 9]]
    return 2 * sum(dies_away(each.samples[0], each.rate) for each in some) > len(some)


def _check_transcripts(model: Model, items: Sequence[Item]) -> None:
    if any(item.words is None for item in items):
        warn("the enrolment speech has no transcripts, so the recogniser's own hypotheses are used.")
    known = model.acoustic.dictionary.words
    spelling = Spelling(known)
    words = [(word, item.words_at) for item in items for word in spelling.match(item.words or (), item.words_at)]
    if unknown := [(word, where) for word, where in words if word not in known]:
        told = f"{unknown[0][1]}: the model does not know {len(unknown)} of the {len(words)} words"
        told += f": {listing(dict.fromkeys(word for word, _ in unknown))}."
        if 2 * len(unknown) > len(words):
            raise InputError(told)
        warn(told)


def _checked(utterances: list[Utterance], source: str) -> list[Utterance]:
    for utterance in utterances:
        if source == "positions" and not utterance.position:
            raise InputError(
                f"{utterance.key} has no position. Give the data dir a file utt2pos with lines UTTERANCE POSITION."
            )
    return utterances


def _enrolled(
    model: Model, system: System, items: Sequence[Item], reader: AudioReader, output: Path
) -> Iterator[tuple[str, Floats]]:
    """Each speaker's parameters, and those of all together for speakers who have not enrolled."""
    _check_transcripts(model, items)
    enrolling = (
        replace(link, entry=replace(link.entry, scope="enrolment")) if _learns_with_the_model(link) else link
        for link in system
    )
    chain = Chain(tuple(enrolling), HmmRecogniser.of(model, prepared_for(output, system)))
    speakers = {item.speaker for item in items}
    pooled: list[Utterance] = []
    done: set[str] = set()
    for speaker, pieces in reader.transcribed(items):
        if speaker in done:
            continue
        done.add(speaker)
        utterances, share = [piece.utterance for piece in pieces], _POOLED_S / len(speakers)
        for utterance in utterances if sum(each.audio.seconds for each in pooled) < _POOLED_S else ():
            if share > 0:
                pooled.append(utterance)
                share -= utterance.audio.seconds
        if len(speakers) > 1 and (len(utterances) > 1 or speaker != utterances[0].key):
            yield from prefixed(speaker, chain.fit(SpeakerBatch(speaker, [], utterances)).learnt).items()
    state = chain.fit(SpeakerBatch(ALL_SPEAKERS, [], pooled))
    assert isinstance(state.recogniser, HmmRecogniser)
    if not (learnt := state.learnt) or not any(each.words for each in state.recogniser.label(state.enrolment)):
        raise InputError(
            f"{_place(items)}: nothing could be learnt. The speech is silent or too short, does not fit its "
            "transcripts, or has a dead channel."
        )
    yield from prefixed(ALL_SPEAKERS, learnt).items()
