"""The steps of the adaptation paper, by their names in a system."""

from dataclasses import replace

from farfield.chain.entry import StepEntry

_MLLR = StepEntry("farfield.adapt.steps:Mllr", slot="model", scope="enrolment", needs=("gmm",))
_MAP = replace(_MLLR, target="farfield.adapt.steps:Map")

STEPS = {
    "map": _MAP.variant("MAP adaptation of the means, after one MLLR transform"),
    "map-paper": _MAP.variant("plain MAP, which needs much speech", prior_frames=3, transform="false"),
    "mllr1m": _MLLR.variant("MLLR of the means", classes=1, variances=False),
    "mllr1mv": _MLLR.variant("MLLR of means and variances", classes=1, variances=True),
    "mllr8m": _MLLR.variant("MLLR of the means, in 8 classes", classes=8, variances=False),
    "mllr8mv": _MLLR.variant("MLLR of means and variances, in 8 classes", classes=8, variances=True),
    "mllr-unsup": replace(_MLLR, scope="speaker").variant(
        "MLLR from a speaker's own hypotheses", classes=2, prior_frames=500, passes=2
    ),
    "mllr-online": StepEntry(
        "farfield.adapt.steps:OnlineMllr", "MLLR that never looks ahead", "model", "causal", needs=("gmm",)
    ),
}
