"""What --speakers and --rttm mean for `transcribe` and `enhance`."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from farfield.chain.entry import Link, System, meeting_links
from farfield.chain.run import Chain
from farfield.cli.inputs import BadInputs
from farfield.errors import InputError, warn
from farfield.io.datadir import Item
from farfield.io.segments import items_of, read_segments
from farfield.registry import STEPS
from farfield.runtime import usable_cores
from farfield.stages.reading import AudioReader

_GSS = Link("gss", STEPS["gss"])


def separation_links(system: System, options: Namespace) -> System:
    """The steps that come before the chain: those that the system names, with those that the flags ask for."""
    links = {link.name: link for link in meeting_links(system)}
    if options.rttm and "diarize" in links:
        raise InputError("--rttm says who spoke when, so the step diarize has nothing to do. Leave one of them out.")
    if options.speakers:
        link = links.get("diarize") or Link("diarize", STEPS["diarize"])
        count = {} if options.speakers == "auto" else {"speakers": options.speakers}
        links = {"diarize": replace(link, options=link.options | count)} | {"gss": links.get("gss") or _GSS}
    if options.rttm:
        links.setdefault("gss", _GSS)
    return tuple(links.values())


def with_given_turns(items: Sequence[Item], links: System, rttm: Path | None) -> list[Item]:
    """The items, or with --rttm the turns that it gives for their recordings."""
    if rttm is None:
        is_gss_alone = [link.name for link in links] == ["gss"]
        if is_gss_alone and not any(item.is_segment for item in items):
            raise InputError(
                "gss needs to know who speaks when. Give --speakers auto, --rttm, or a data dir's segments."
            )
        if is_gss_alone and len(items) > 1 and all(item.speaker == item.key for item in items):
            raise InputError(f"{items[0].segment_at}: gss needs the speakers of these segments. Give them in utt2spk.")
        return list(items)
    known = {item.recording.key: item.recording for item in items}
    segments = [replace(segment, words=None) for segment in read_segments(rttm)]
    names = {segment.recording for segment in segments}
    if len(known) == 1 and len(names) == 1:  # a file is often renamed after its turns were marked
        if names != set(known):
            warn(f"{rttm} has the turns of {next(iter(names))}. They are taken for those of {next(iter(known))}.")
        segments = [replace(segment, recording=next(iter(known))) for segment in segments]
    elif names & set(known):
        segments = [segment for segment in segments if segment.recording in known]
    turns = items_of(segments, known)
    if not turns:
        raise InputError(f"{rttm}: there is no turn in this file.")
    for key in sorted(set(known) - {turn.recording.key for turn in turns}):
        warn(f"{rttm} has no turn for {key}, which is left out.")
    return turns


def reader_after(links: System, options: Namespace, chain: Chain) -> AudioReader:
    """The reader of separated turns. The tracks of `gss` have one channel, so --channels has nothing left to pick."""
    return AudioReader(chain.rate, () if links[-1].name == "gss" else options.channels, chain.needs)


def separated_meetings(
    items: Sequence[Item], links: System, options: Namespace, rate: int | None, folder: Path | None, bad: BadInputs
) -> Iterator[tuple[list[Item], list[Item]]]:
    """For each recording, its turns in the order of time, and the same after separation into `folder`, if any."""
    from farfield.stages.separate import Separation, by_meeting  # whose imports other commands need not wait for

    separation = Separation(links, AudioReader(rate, options.channels), cores=options.cores or usable_cores())
    for meeting in by_meeting(items):
        try:
            turns = sorted(separation.turns(meeting), key=lambda turn: (turn.start, turn.key))
            outputs = separation.separated(turns, folder) if folder else turns
        except InputError as error:
            for item in meeting:
                bad.add(item, error)
        else:
            yield turns, outputs
