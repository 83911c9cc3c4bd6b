"""Blocks of samples in, phrases out."""

import numpy as np
from numpy.typing import ArrayLike

from farfield.api.arguments import Speakers, require_speakers
from farfield.api.runs import LastingRun
from farfield.api.voices import Voices
from farfield.chain.entry import System, meeting_links
from farfield.errors import InputError
from farfield.limits import MAX_CHANNELS
from farfield.live.session import Phrase, Session


def live_system(system: System, speakers: Speakers, voices: Voices) -> System:
    """The steps that each phrase goes through. Where talkers are to be labelled, none of them is suppressed."""
    require_speakers(speakers)
    if meeting_links(system):
        raise InputError(f"{system[0].name} needs a whole recording. Live, --speakers alone labels the phrases.")
    if speakers and voices.samples:
        raise InputError("Live, --voice picks one talker out, and gives no names. Leave it or --speakers out.")
    return tuple(link for link in system if not link.entry.suppresses_voices) if speakers else voices.heeded_by(system)


class LiveStream:
    """What `Transcriber.live` returns. Set `hurry` to catch up with cheaper processing."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._channels: int | None = None
        self._in_run = LastingRun()

    @property
    def hurry(self) -> bool:
        return self._session.is_hurried

    @hurry.setter
    def hurry(self, is_hurried: bool) -> None:
        self._session.is_hurried = is_hurried

    @property
    def seconds(self) -> float:
        """How much of the stream it has heard."""
        return self._session.seconds

    @property
    def times_words(self) -> bool:
        """If not, each word has the times of its whole phrase."""
        return self._session.timed

    def push(self, samples: ArrayLike) -> list[Phrase]:
        """The phrases that end with the next block (channels, samples), or (samples,) of one channel."""
        block = np.atleast_2d(np.asarray(samples))
        if block.dtype.kind != "f":
            raise InputError(f"A block has samples of the type {block.dtype}. Give floats in the range ±1.")
        if block.ndim > 2 or self._channels not in (None, len(block)) or not 0 < len(block) <= MAX_CHANNELS:
            raise InputError(
                f"A block has the shape {block.shape}, but blocks are (channels, samples), with up to {MAX_CHANNELS} "
                "channels and always as many."
            )
        if not np.isfinite(block).all():
            raise InputError(f"The stream has samples that are NaN or infinite, after {self.seconds:.1f} s.")
        self._channels = len(block)
        return self._in_run(lambda: list(self._session.push(block.astype(np.float32))))

    def finish(self) -> list[Phrase]:
        """The phrases of what is left. The stream may go on after that."""
        return self._in_run(self._session.finish)

    def provisional(self) -> str:
        """A cheap guess at the last few words of the phrase that is being spoken. It has no effect on the phrases."""
        return self._in_run(self._session.provisional)
