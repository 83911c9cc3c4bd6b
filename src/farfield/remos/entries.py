"""The steps of the REMOS paper, by their names in a system."""

from farfield.chain.entry import Preparation, StepEntry

_REVERBERATION = Preparation("reverberation", "farfield.remos.reverberation:prepare", "responses", unless="t60")
_REMOS = StepEntry(
    "farfield.remos.steps:Remos", slot="search", scope="speaker", needs=("gmm",), preparation=_REVERBERATION
)

STEPS = {
    "remos": _REMOS.variant("decoding with a reverberation model"),
    "remos-paper": _REMOS.variant("the same with the paper's settings", direct=3, widen=1),
}
