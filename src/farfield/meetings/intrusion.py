"""Telling a voice that intrudes, such as a television's, from a partner in conversation, by when each is heard.

Partners speak over each other too. But they have turns of their own, and they give way when the other holds the floor.
"""

from farfield.arrays import bridged, long_runs, narrowed, widened
from farfield.enhance.sources import Source

_AT_ONCE = 0.5  # of the speech of the one who says less
_MARGIN_S = 0.5  # at the ends of a turn, where partners overlap most
_OWN_TURNS, _OWN_TURNS_S = 0.15, 1.0  # a voice has none if less than this share of it, or than this long, is alone
_LONG_TURN_S = 3.0
_LEAST_FLOOR_S = 6.0  # a speaker may well go on through less, which is then a remark
# Of the talker's long turns and long pauses, a television is heard in at least these shares. The talker masks it.
_IN_TURNS, _IN_PAUSES = 0.5, 0.6


def intrudes(voice: Source, talker: Source, step_s: float) -> bool:
    """Whether a voice sounds over a talker, and either says hardly anything else, or goes on whatever they do."""
    heard, talking, margin = voice.is_active, talker.is_active, round(_MARGIN_S / step_s)
    if (heard & talking).sum() <= _AT_ONCE * min(heard.sum(), talking.sum()):
        return False
    pauses = ~widened(talking, margin, margin)
    if (heard & pauses).sum() < max(_OWN_TURNS * heard.sum(), _OWN_TURNS_S / step_s):
        return True
    holds_floor = narrowed(long_runs(bridged(talking, margin), round(_LONG_TURN_S / step_s)), margin)
    if holds_floor.sum() * step_s < _LEAST_FLOOR_S:
        return False
    return bool(heard[holds_floor].mean() >= _IN_TURNS and heard[pauses].mean() >= _IN_PAUSES)
