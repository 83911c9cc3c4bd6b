"""The steps that belong to no paper. `farfield.registry` joins them with the papers'."""

from farfield.chain.entry import ARRAY_METHOD, Need, StepEntry

_BEST = StepEntry(
    summary="the best general system that the model can run",
    # Each was chosen on development speakers.
    chain="wpe+mvdr+limabeam-subband+mllr-unsup",
    fallback="wpe-pooled+focus+mvdr",
    # It is meant for any number of channels and for very short speech.
    muted=("one channel", "limabeam", "wpe"),
)
_FIXED = "farfield.enhance.fixed_beams"
_TOLD: tuple[Need, ...] = ("geometry", "talker_position")

STEPS = {
    "mic1": StepEntry("farfield.analysis.channels:first_channel", "the first microphone that works"),
    "channels": StepEntry("farfield.chain.step:Step", "all channels as they are, for a model that takes them"),
    "das": StepEntry("farfield.enhance.das:delay_and_sum", "delay-and-sum, steered by GCC-PHAT", needs=ARRAY_METHOD),
    "wdas": StepEntry(
        "farfield.enhance.tracking:weighted_das", "weighted delay-and-sum that follows the talker", needs=ARRAY_METHOD
    ),
    "gsc": StepEntry(
        "farfield.enhance.gsc:sidelobe_canceller",
        "generalised sidelobe canceller, adapted in pauses",
        needs=ARRAY_METHOD,
    ),
    "gsc-lms": StepEntry(
        "farfield.enhance.gsc:adaptive_sidelobe_canceller",
        "the same with FIR filters, adapted sample by sample",
        needs=ARRAY_METHOD,
    ),
    "wpe": StepEntry(
        "farfield.enhance.wpe:dereverberate", "dereverberation by weighted prediction error", needs=ARRAY_METHOD
    ),
    "wpe-pooled": StepEntry(
        "farfield.methods.pooled_wpe:PooledWpe",
        "the same, learnt from several utterances together",
        scope="speaker",
        needs=ARRAY_METHOD,
    ),
    "mvdr": StepEntry(
        "farfield.enhance.mvdr:mvdr", "MVDR beamformer with masks from spatial clustering", needs=ARRAY_METHOD
    ),
    "wpd": StepEntry(
        "farfield.methods.wpd:Wpd",
        "convolutional beamformer, with no recogniser",
        scope="speaker",
        needs=(*ARRAY_METHOD, "array"),
    ),
    "masked-mvdr": StepEntry(
        "farfield.methods.masked:MaskedMvdr", "MVDR with masks from the step before it", needs=("array", "each_place")
    ),
    "masked-wpe": StepEntry(
        "farfield.methods.masked:MaskedWpe", "WPE with powers from the step before it", needs=("array", "each_place")
    ),
    "speech-oracle": StepEntry(
        "farfield.methods.masked:true_speech", "the talker alone at the first microphone", needs=("speech_image",)
    ),
    "steered": StepEntry(
        f"{_FIXED}:steered", "delay-and-sum from the geometry, steered by SRP-PHAT", needs=("geometry",)
    ),
    "superdirective": StepEntry(f"{_FIXED}:superdirective", "the same, optimal for diffuse noise", needs=("geometry",)),
    "steered-oracle": StepEntry(f"{_FIXED}:steered", "steered to the talker's true position", needs=_TOLD),
    "superdirective-oracle": StepEntry(f"{_FIXED}:superdirective", "steered to the true position", needs=_TOLD),
    "mvdr-oracle": StepEntry(
        f"{_FIXED}:ideal_mask_mvdr", "MVDR with ideal masks", needs=("speech_image", "noise_image")
    ),
    "subarrays": StepEntry(
        "farfield.enhance.das:subarray_beams", "delay-and-sum of each sub-array", streams=True, needs=ARRAY_METHOD
    ),
    "beams": StepEntry(
        "farfield.enhance.mvdr:mvdr_beams", "MVDR beams for several references", streams=True, needs=ARRAY_METHOD
    ),
    "vote": StepEntry(
        "farfield.methods.voting:Vote", "decode each stream, and keep the consensus", "search", needs=("gmm",)
    ),
    "live": StepEntry("farfield.live.options:Live", "end phrases as the audio arrives, and never look ahead", "stream"),
    "per-utterance": StepEntry("farfield.chain.step:Step", "treat each utterance as its own speaker", "session"),
    "best": _BEST,
    "nocmn": StepEntry("farfield.methods.normalisation:NoMean", "no mean normalisation", "normalise", needs=("gmm",)),
    "cmn": StepEntry(
        "farfield.methods.normalisation:OwnMean", "each utterance's own mean", "normalise", needs=("gmm",)
    ),
}
