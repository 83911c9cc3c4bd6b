"""Cutting a long recording into pieces, so that it is never in memory as a whole.

The cuts depend on the audio alone: not on where it comes from, nor on what the steps are told of it.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from farfield.analysis import pauses
from farfield.analysis.channels import concatenated, liveliest_channel
from farfield.arrays import Audio, Bools, Floats
from farfield.chain.utterance import Utterance
from farfield.io.datadir import Item

LONG_S = 30.0  # a longer utterance is cut at its pauses
_BLOCK_S = 20.0  # read at a time while looking for pauses
_CUTS_TO_PICK_BY = 5
_ROUND_S = 120.0  # of one strand, before the next has its turn


@dataclass(frozen=True)
class Cut:
    """A stretch of an item, in seconds from the item's start. An `end` of None is the item's own.

    `number` counts the stretches of a long item. `speech` is false for a long pause, and `continues` says that the
    stretch before it is speech. Where a recording has several `strands`, the stretch is of the one with the index
    `strand`, whose speaker is `talker`. No later stretch starts before `rest_s`, which is None for the last.
    """

    start: float = 0.0
    end: float | None = None
    number: int | None = None
    speech: bool = True
    continues: bool = False
    strands: int = 1
    strand: int | None = None
    talker: str | None = None
    rest_s: float | None = None

    @property
    def is_whole(self) -> bool:
        return self.number is None

    def of(self, item: Item) -> Item:
        """This stretch of an item, as an item that can be loaded."""
        return replace(item, start=item.start + self.start, end=item.end if self.end is None else item.start + self.end)

    def named(self, utterance: Utterance) -> Utterance:
        """The utterance of this stretch, which still has its item's id, with an id of its own."""
        if self.is_whole:
            return utterance
        key = utterance.key
        return replace(utterance, key=f"{key}-{self.number:05d}", piece_of=key, continues=self.continues)

    def with_own_labels(self, utterance: Utterance) -> Utterance:
        """The utterance of this stretch, which still has the labels of all its item, with those of its own time."""
        return utterance if self.is_whole else utterance.with_labels_from(round(self.start * utterance.audio.rate))


@dataclass(frozen=True, eq=False)
class Piece:
    """The `cut` of an item as an utterance. It had so many `microphones` before any step.

    `references` are the signals of the whole item that signal metrics compare with. No step gets to see them.
    """

    item: Item
    utterance: Utterance
    cut: Cut
    microphones: int
    references: Mapping[str, Floats] | None = None


def cuts_of(item: Item, seconds: float, load: Callable[[Item], Audio], *, in_any_case: bool = False) -> list[Cut]:
    """Stretches that cover so long an item: the whole if it is short, and else its speech and its long pauses."""
    if seconds <= LONG_S and not in_any_case:
        return [Cut()]
    return _numbered(_at_pauses(item, seconds, load))


PickStrands = Callable[[Sequence[Audio]], Bools]
"""Says which strands are wanted, given some of the speech of each."""


def cuts_of_strands(
    item: Item, seconds: float, loads: Mapping[str, Callable[[Item], Audio]], pick: PickStrands | None = None
) -> list[Cut]:
    """The same for each talker's strand. They take turns, so that all are done up to about the same time."""
    strands = [
        [replace(cut, strand=strand, talker=talker) for cut in _at_pauses(item, seconds, load)]
        for strand, (talker, load) in enumerate(loads.items())
    ]
    if pick:
        speech = [_some_speech(item, own, load) for own, load in zip(strands, loads.values(), strict=True)]
        strands = list(compress(strands, pick(speech)))
    cuts = [replace(cut, strands=len(strands)) for own in strands for cut in own]
    return _numbered(sorted(cuts, key=lambda cut: (cut.start // _ROUND_S, cut.strand)))


def _some_speech(item: Item, cuts: Sequence[Cut], load: Callable[[Item], Audio]) -> Audio:
    """A strand's first few stretches of speech in a row."""
    spoken = [cut for cut in cuts if cut.speech] or cuts[:1]
    return concatenated([load(cut.of(item)) for cut in spoken[:_CUTS_TO_PICK_BY]])


def _at_pauses(item: Item, seconds: float, load: Callable[[Item], Audio]) -> list[Cut]:
    starts = np.arange(0, seconds, _BLOCK_S).tolist()
    blocks = (Cut(start, start + _BLOCK_S if start + _BLOCK_S < seconds else None) for start in starts)
    levels = np.concatenate([pauses.levels_db(load(block.of(item))) for block in blocks])
    cuts = []
    for first, last, speech in pauses.pieces(levels):
        cut = Cut(first * pauses.STEP_S, None if last == len(levels) else last * pauses.STEP_S)
        is_quiet = not speech and not (pauses.has_sound(levels[first:last]) and _hides_speech(load(cut.of(item))))
        cuts.append(replace(cut, speech=not is_quiet))
    return cuts


def _hides_speech(pause: Audio) -> bool:
    """A faint talker hardly raises the level, so the voice detector listens to what seems to be a pause."""
    from farfield.analysis.voice_activity import holds_speech

    return holds_speech(liveliest_channel(pause))


def _numbered(cuts: Sequence[Cut]) -> list[Cut]:
    numbered: list[Cut] = []
    rest_s = math.inf
    for number, cut in reversed(list(enumerate(cuts))):
        continues = number > 0 and cuts[number - 1].speech and cuts[number - 1].strand == cut.strand
        numbered.append(replace(cut, number=number, continues=continues, rest_s=rest_s if numbered else None))
        rest_s = min(rest_s, cut.start)
    return numbered[::-1]
