"""The keys that make a room a condition of several talkers."""

from dataclasses import dataclass
from typing import Literal

from farfield.room.geometry import Point
from farfield.settings.parsing import require

MAX_TALKERS = 8


@dataclass(frozen=True)
class Meeting:
    """A set's speakers are dealt out to meetings, in which they say their utterances in turns."""

    talkers: int = 4
    turns: Literal["utterances", "conversation"] = "utterances"  # whole ones, or words with the timing of real talk
    aligner: str = "mono"  # the model that finds the words of a conversation
    quiet_turns: int = 0  # with it, a conversation's last talker speaks only so many times
    poses: int = 1  # each turn is said in one of so many poses of its talker and the array
    fewest: int | None = None  # with it, the meetings have from this many up to `talkers`, in turn
    count: int | None = None  # of meetings; without it, as many as the speakers fill
    seconds: float = 150.0  # the most speech in one
    overlap: float = 0.2  # of the time in which anybody speaks, the share in which several do
    reply_s: float = 3.0  # an utterance up to this length is a reply, which may fall within another's turn
    level_spread_db: float = 3.0  # how far a talker's level is from the usual one
    seats: tuple[Point | str, ...] = ()  # positions or, in a measured room, parts of the responses' file names
    bearings: Literal["apart", "shared"] = "apart"  # of seats that are drawn; `shared` puts one behind another
    seat_changes: int = 0  # how many talkers take a free seat after half of their turns
    headsets: bool = False  # each talker's dry speech in a channel of its own, in the place of the array

    def __post_init__(self) -> None:
        require(1 <= self.talkers <= MAX_TALKERS, "talkers", f"must be from 1 to {MAX_TALKERS}.")
        require(self.fewest is None or 1 <= self.fewest <= self.talkers, "fewest", "must be from 1 to `talkers`.")
        require(self.count is None or self.count >= 1, "count", "must be at least 1.")
        require(5 <= self.seconds <= 600, "seconds", "must be from 5 to 600.")
        require(0 <= self.overlap <= 0.6, "overlap", "must be from 0 to 0.6. Give a share, such as 0.2 for 20 %.")
        require(0 <= self.level_spread_db <= 20, "level_spread_db", "must be from 0 to 20.")
        require(0 <= self.seat_changes <= (self.fewest or self.talkers), "seat_changes", "cannot exceed the talkers.")
        require(1 <= self.poses <= 20, "poses", "must be from 1 to 20.")
        require(self.quiet_turns >= 0, "quiet_turns", "cannot be negative.")
        has_others = self.turns == "conversation" and (self.fewest or self.talkers) > 1
        require(not self.quiet_turns or has_others, "quiet_turns", "needs a conversation of two talkers or more.")
        needed = self.talkers + self.seat_changes
        require(not self.seats or len(self.seats) >= needed, "seats", f"{needed} are needed.")
