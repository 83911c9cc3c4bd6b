"""The steps of the paper on position-dependent CMN, by their names in a system."""

from dataclasses import replace

from farfield.chain.entry import Preparation, StepEntry

_POSITIONS = Preparation("positions", "farfield.pdcmn.positions:prepare", "positions")
_PDCMN = StepEntry(
    "farfield.pdcmn.steps:PositionMean", slot="normalise", needs=("gmm", "position"), preparation=_POSITIONS
)

STEPS = {
    "picmn": replace(_PDCMN, needs=("gmm",)).variant("the mean over all positions", position="none"),
    "pdcmn": _PDCMN.variant("the mean measured at the talker's position"),
    "pdcmn-fixed": _PDCMN.variant("a fixed blend of the position's mean and the utterance's", weights=0.5),
    "pdcmn-variable": _PDCMN.variant("the best of three blends at each frame and state", weights="0.4:0.5:0.6"),
    "pdcmn-located": replace(_PDCMN, needs=("gmm", "array")).variant(
        "pdcmn at the located position", position="located"
    ),
}
