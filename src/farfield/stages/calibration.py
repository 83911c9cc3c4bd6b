"""What a model dir holds for steps: reading it into a chain, and making a new dir with more of it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from farfield.arrays import Floats
from farfield.chain.entry import System, system_name
from farfield.chain.run import ALL_SPEAKERS, Chain
from farfield.chain.utterance import Parameters, SpeakerBatch, Utterance, prefixed
from farfield.errors import InputError, listing, warn
from farfield.hmm.model_dir import Model, write_acoustic, write_graph
from farfield.io import atomic
from farfield.io.archive import read_ark, write_ark
from farfield.io.datadir import Item
from farfield.io.lexicon import Spelling
from farfield.room.decay import dies_away
from farfield.stages.prepare import PARAMETERS, run_preparation
from farfield.stages.source import AudioReader, processed

_CALIBRATION = "calibration"
_POOLED_S = 240.0
_INPUTS = {"training": "CLEAN_DATA_DIR", "positions": "DATA_DIR_WITH_UTT2POS", "responses": "RESPONSES_DIR"}


def _stored(folder: Path, name: str) -> Parameters:
    path = folder / "steps" / name / PARAMETERS
    return dict(read_ark(path)) if path.exists() else {}


def _prepared(folder: Path, system: System) -> dict[str, Parameters]:
    return {link.preparation.name: _stored(folder, link.preparation.name) for link in system if link.preparation}


def chain_of(model: Model, system: System) -> Chain:
    """A system with what the model dir holds for it. What is missing is refused, with the command that makes it."""
    folder = model.folder or Path()
    prepared, calibrated = _prepared(folder, system), _stored(folder, _CALIBRATION)
    command = f"farfield calibrate --model {folder} --system {system_name(system)}"
    for link in system:
        if link.preparation and not prepared[link.preparation.name]:
            ways = [f"{command} {_INPUTS[link.preparation.source]} OUT_DIR"]
            if link.preparation.source == "training" and (folder / "train.json").exists() and "exp" in folder.parts:
                inside = Path(*folder.parts[len(folder.parts) - 1 - folder.parts[::-1].index("exp") :])
                ways.insert(0, f"farfield run {inside}/steps/{link.preparation.name}")
            ways += [f"the option {link.name}@{link.preparation.unless}=VALUE"] * bool(link.preparation.unless)
            raise InputError(
                f"{folder}: {link.name} needs steps/{link.preparation.name}. Make it with:\n  "
                + "\nor with:\n  ".join(ways)
            )
        if link.entry.scope == "enrolment" and not any(f"/{link.name}/" in name for name in calibrated):
            raise InputError(
                f"{folder}: {link.name} needs enrolment speech. Make a model dir for it with:\n"
                f"  {command} DATA_DIR OUT_DIR"
            )
    if calibrated and not any(f"/{link.name}/" in name for name in calibrated for link in system):
        warn(f"{folder} is calibrated, but {system_name(system)} does not use that. Leave --system out to use it.")
    return Chain(system, model, prepared, calibrated)


def calibrate(model: Model, system: System, items: Sequence[Item], reader: AudioReader, output: Path) -> None:
    """Write a model dir that stands alone, with all that the system's steps learn from `items`."""
    origin = model.folder or Path()
    for path in origin.glob(f"steps/*/{PARAMETERS}"):
        atomic.write_bytes(output / path.relative_to(origin), path.read_bytes())
    sources = {link.preparation.source for link in system if link.preparation}
    if not sources and all(link.entry.scope == "none" for link in system):
        raise InputError(f"{system_name(system)} has nothing to calibrate. Use it with transcribe as it is.")
    responses = _are_responses(items, reader)
    if responses and "responses" not in sources:
        raise InputError(
            f"{_place(items)}: these are impulse responses, but {system_name(system)} learns from speech. "
            "Only remos takes responses, and then no t60."
        )
    learning = not responses and any(link.entry.scope != "none" for link in system)
    for index, link in enumerate(system):
        if (spec := link.preparation) is None or (spec.source == "training" and _stored(output, spec.name)):
            continue
        if (spec.source == "responses") != responses:
            if responses or _stored(output, spec.name):
                continue
            raise InputError(
                f"{_place(items)}: {link.name} needs impulse responses, but this is no sound that starts at its "
                f"loudest and dies away. Without responses, use {link.name}@{spec.unless}=VALUE."
            )
        if spec.source == "training" and (learning or len(sources) > 1):
            chain_of(model, system[: index + 1])  # far-field speech cannot stand in for clean speech
        before = (
            tuple(takewhile(lambda each: each.entry.slot == "audio", system[:index]))
            if spec.source == "positions"
            else ()
        )
        groups = (_checked(own, spec.source) for _, own in processed(reader.transcribed(items), before, {"array"}))
        run_preparation(output / "steps" / spec.name, spec, groups, model)
    if learning:
        write_ark(output / "steps" / _CALIBRATION / PARAMETERS, _enrolled(model, system, items, reader, output))
    write_graph(output, model)
    write_acoustic(output, model.acoustic, system=system_name(system))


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
        replace(link, entry=replace(link.entry, scope="enrolment")) if link.entry.scope != "none" else link
        for link in system
    )
    chain = Chain(tuple(enrolling), model, _prepared(output, system))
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
    assert state.recogniser is not None
    if not (learnt := state.learnt) or not any(each.words for each in state.recogniser.label(state.enrolment)):
        raise InputError(
            f"{_place(items)}: nothing could be learnt. The speech is silent or too short, does not fit its "
            "transcripts, or has a dead channel."
        )
    yield from prefixed(ALL_SPEAKERS, learnt).items()
