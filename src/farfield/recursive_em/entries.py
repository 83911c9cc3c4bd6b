"""The steps of the recursive EM paper, by their names in a system."""

from dataclasses import replace

from farfield.chain.entry import Preparation, StepEntry

_SPECTRA = Preparation("spectra", "farfield.recursive_em.spectra:prepare", "training")
_REM = StepEntry("farfield.recursive_em.steps:Rem", slot="features", needs=("gmm",), preparation=_SPECTRA)

STEPS = {
    "batch-em": _REM.variant("one noise and channel for each utterance, by EM", estimate="batch"),
    "rem-noise": _REM.variant("recursive EM that tracks the noise", channel_step=0),
    "rem": _REM.variant("recursive EM that tracks noise and channel"),
    "rem-weighted": _REM.variant(
        "the same, with the channel learnt from speech and not from pauses", channel_memory=0.99, channel_step=0.4
    ),
    "rem-oracle": replace(_REM, needs=("gmm", "truth")).variant("rem with the true parameters", estimate="truth"),
    "rem-oracle-noise": replace(_REM, needs=("gmm", "truth")).variant(
        "the true noise, with the channel taken as flat", estimate="true-noise"
    ),
}
