"""The built-in steps. Their code is imported on use."""

from dataclasses import replace

from farfield.chain.entry import Preparation, StepEntry

_LOG_MEL = Preparation("log-mel", "farfield.limabeam.log_mel:prepare", "training")
_POSITIONS = Preparation("positions", "farfield.pdcmn.positions:prepare", "positions")
_REVERBERATION = Preparation("reverberation", "farfield.remos.reverberation:prepare", "responses", unless="t60")
_SPECTRA = Preparation("spectra", "farfield.recursive_em.spectra:prepare", "training")

_MLLR = StepEntry("farfield.adapt.steps:Mllr", slot="model", scope="enrolment", needs=("gmm",))
_CALIBRATED = StepEntry("farfield.limabeam.steps:Limabeam", scope="enrolment", needs=("gmm", "array"))
_UNSUPERVISED = replace(_CALIBRATED, scope="speaker")
_SUBBAND = "farfield.limabeam.steps:Subband"
_PAPER = {"taps": "20", "features": "log-mel", "gaussians": "1", "cmn": "false", "optimiser": "cg"}
_PAPER |= {"iterations": "20"}
_PDCMN = StepEntry(
    "farfield.pdcmn.steps:PositionMean", slot="normalise", needs=("gmm", "position"), preparation=_POSITIONS
)
_REMOS = StepEntry(
    "farfield.remos.steps:Remos", slot="search", scope="speaker", needs=("gmm",), preparation=_REVERBERATION
)
_REM = StepEntry("farfield.recursive_em.steps:Rem", slot="features", needs=("gmm",), preparation=_SPECTRA)

BEST_CHAINS = ("wpe+mvdr+limabeam-subband+mllr-unsup", "wpe-pooled+mvdr")
"""`best` is the first of these whose needs the model meets. Each was chosen on development speakers."""

EXPECTED_IN_BEST = ("one channel", "limabeam", "wpe")
"""`best` is meant for any number of channels and for very short speech, so these warnings are no news."""


def _like(entry: StepEntry, summary: str, **options: object) -> StepEntry:
    texts = {key: str(value) for key, value in options.items()}
    return replace(entry, summary=summary, options=entry.options | texts)


STEPS: dict[str, StepEntry] = {
    "mic1": StepEntry("farfield.enhance.channels:first_channel", "the first microphone that works"),
    "das": StepEntry("farfield.enhance.das:delay_and_sum", "delay-and-sum, steered by GCC-PHAT"),
    "wdas": StepEntry("farfield.enhance.tracking:weighted_das", "weighted delay-and-sum that follows the talker"),
    "gsc": StepEntry("farfield.enhance.gsc:sidelobe_canceller", "generalised sidelobe canceller, adapted in pauses"),
    "wpe": StepEntry("farfield.enhance.wpe:dereverberate", "dereverberation by weighted prediction error"),
    "wpe-pooled": StepEntry(
        "farfield.chain.pooled_wpe:PooledWpe", "the same, learnt from several utterances together", scope="speaker"
    ),
    "mvdr": StepEntry("farfield.enhance.mvdr:mvdr", "MVDR beamformer with masks from spatial clustering"),
    "wpd": StepEntry(
        "farfield.chain.wpd:Wpd", "convolutional beamformer, with no recogniser", scope="speaker", needs=("array",)
    ),
    "subarrays": StepEntry("farfield.enhance.das:subarray_beams", "delay-and-sum of each sub-array", streams=True),
    "beams": StepEntry("farfield.enhance.mvdr:mvdr_beams", "MVDR beams for several references", streams=True),
    "vote": StepEntry(
        "farfield.chain.voting:Vote", "decode each stream, and keep the consensus", "search", needs=("gmm",)
    ),
    "per-utterance": StepEntry("farfield.chain.step:Step", "treat each utterance as its own speaker", "session"),
    "best": StepEntry(summary="the best general system that the model can run", chain=BEST_CHAINS[0]),
    # Giuliani, Matassoni, Omologo and Svaizer
    "map": replace(_MLLR, target="farfield.adapt.steps:Map", summary="MAP adaptation of the means"),
    "mllr1m": _like(_MLLR, "MLLR of the means", classes=1, variances=False),
    "mllr1mv": _like(_MLLR, "MLLR of means and variances", classes=1, variances=True),
    "mllr8m": _like(_MLLR, "MLLR of the means, in 8 classes", classes=8, variances=False),
    "mllr8mv": _like(_MLLR, "MLLR of means and variances, in 8 classes", classes=8, variances=True),
    "mllr-unsup": _like(
        replace(_MLLR, scope="speaker"), "MLLR from a speaker's own hypotheses", classes=2, prior_frames=500, passes=2
    ),
    "mllr-online": StepEntry(
        "farfield.adapt.steps:OnlineMllr", "MLLR that never looks ahead", "model", "causal", needs=("gmm",)
    ),
    # Seltzer, Raj and Stern
    "limabeam-cal": _like(_CALIBRATED, "filter-and-sum, fitted to enrolment speech", taps=128, iterations=30),
    "limabeam-unsup": _like(_UNSUPERVISED, "filter-and-sum, fitted to a speaker's own hypotheses"),
    "limabeam-subband": _like(replace(_UNSUPERVISED, target=_SUBBAND), "the same with filters in each band"),
    "limabeam-subband-cal": _like(replace(_CALIBRATED, target=_SUBBAND), "band filters from enrolment"),
    "limabeam-paper-cal": _like(replace(_CALIBRATED, preparation=_LOG_MEL), "with the paper's settings", **_PAPER),
    "limabeam-paper-unsup": _like(
        replace(_UNSUPERVISED, preparation=_LOG_MEL), "with the paper's settings", pool="utterance", **_PAPER
    ),
    "postfilter": _like(
        replace(_UNSUPERVISED, preparation=_LOG_MEL, needs=("gmm",)),
        "the paper's likelihood-optimised filter for one channel",
        pool="utterance",
        **_PAPER,
    ),
    # Wang, Kitaoka and Nakagawa
    "nocmn": StepEntry("farfield.chain.normalisation:NoMean", "no mean normalisation", "normalise", needs=("gmm",)),
    "cmn": StepEntry("farfield.chain.normalisation:OwnMean", "each utterance's own mean", "normalise", needs=("gmm",)),
    "picmn": _like(replace(_PDCMN, needs=("gmm",)), "the mean over all positions", position="none"),
    "pdcmn": _like(_PDCMN, "the mean measured at the talker's position"),
    "pdcmn-fixed": _like(_PDCMN, "a fixed blend of the position's mean and the utterance's", weights=0.5),
    "pdcmn-variable": _like(_PDCMN, "the best of three blends at each frame and state", weights="0.4:0.5:0.6"),
    "pdcmn-located": _like(
        replace(_PDCMN, needs=("gmm", "array")), "pdcmn at the located position", position="located"
    ),
    # Sehr, Zeller and Kellermann
    "remos": _like(_REMOS, "decoding with a reverberation model"),
    "remos-paper": _like(_REMOS, "the same with the paper's settings", direct=1, widen=1),
    # Zhao, Wang and Yen
    "batch-em": _like(_REM, "one noise and channel for each utterance, by EM", estimate="batch"),
    "rem-noise": _like(_REM, "recursive EM that tracks the noise", channel_step=0),
    "rem": _like(_REM, "recursive EM that tracks noise and channel"),
    "rem-oracle": _like(replace(_REM, needs=("gmm", "truth")), "the same with the true parameters", estimate="truth"),
}
