"""The stage `cut` for a task of the kind `joined`: a data dir in which a speaker's utterances run on as long ones."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from farfield.arrays import Audio
from farfield.io import atomic, recordings
from farfield.io.audio import write_audio
from farfield.io.datadir import Item, by_speaker, stored_item, write_data_dir
from farfield.settings.parsing import parse
from farfield.stages.source import AudioSource


def join(folder: Path, source: dict[str, Any], seconds: float) -> None:
    """Join the utterances of the set `source`, which has the fields of an `AudioSource`, until each lasts `seconds`.

    A joined utterance has the id of its first part. `counts.json` says how many there are, and from how many parts.
    """
    audio_source = parse(AudioSource, source)
    items = audio_source.items()
    joined = []
    for speaker_items in by_speaker(items).values():
        for parts in _runs(speaker_items, seconds):
            words = tuple(word for part in parts for word in part.words or ())
            item = stored_item(replace(parts[0], words=words), folder)
            samples = np.concatenate([recordings.load(part, rate=audio_source.rate).samples[0] for part in parts])
            write_audio(item.recording.files[0], Audio(samples[None], audio_source.rate))
            joined.append(item)
    write_data_dir(folder, joined)
    atomic.write_json(folder / "counts.json", {"utterances": len(joined), "parts": len(items)})


def _runs(items: Sequence[Item], seconds: float) -> Iterator[list[Item]]:
    """Consecutive utterances that last `seconds` or more. Those that are left over go with the last run."""
    durations_s = [recordings.seconds(item) for item in items]
    start = 0
    for end in range(1, len(items)):
        if min(sum(durations_s[start:end]), sum(durations_s[end:])) >= seconds:
            yield list(items[start:end])
            start = end
    yield list(items[start:])
