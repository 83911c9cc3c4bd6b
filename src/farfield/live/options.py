"""The step `live`, which holds the settings of live recognition."""

from dataclasses import dataclass

from farfield.chain.entry import System
from farfield.settings.parsing import parse, require


@dataclass(frozen=True)
class Live:
    """A pause of `pause_s` ends a phrase. As a phrase nears `longest_s`, less will do, and then it is cut in any case.

    The steps get it after so much earlier speech that they have `window_s` to learn from. A pretrained recogniser
    gets the last `context_s` of that speech too.
    """

    pause_s: float = 0.5
    longest_s: float = 10.0
    window_s: float = 12.0
    context_s: float = 2.0

    def __post_init__(self) -> None:
        require(0.1 <= self.pause_s <= 3, "pause_s", "must be from 0.1 to 3 seconds.")
        require(4 <= self.longest_s <= 20, "longest_s", "must be from 4 to 20 seconds.")
        require(0 <= self.window_s <= 30, "window_s", "must be from 0 to 30 seconds.")
        require(0 <= self.context_s <= 6, "context_s", "must be from 0 to 6 seconds.")


def split_live(system: System) -> tuple[Live, System]:
    """The options of a system's step `live`, or else the defaults, and its other steps."""
    if system and system[0].entry.slot == "stream":
        return parse(Live, system[0].options, str(system[0])), system[1:]
    return Live(), system
