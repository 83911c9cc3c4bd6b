"""The steps that belong to no paper. `farfield.registry` joins them with the papers'."""

from farfield.chain.entry import Need, StepEntry

BEST_CHAINS = ("wpe+mvdr+limabeam-subband+mllr-unsup", "wpe-pooled+mvdr")
"""`best` is the first of these whose needs the model meets. Each was chosen on development speakers."""

EXPECTED_IN_BEST = ("one channel", "limabeam", "wpe")
"""`best` is meant for any number of channels and for very short speech, so these warnings are no news."""

_FIXED = "farfield.enhance.fixed_beams"
_TOLD: tuple[Need, ...] = ("geometry", "talker_position")

GENERAL_STEPS = {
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
    "steered": StepEntry(
        f"{_FIXED}:steered", "delay-and-sum from the geometry, steered by SRP-PHAT", needs=("geometry",)
    ),
    "superdirective": StepEntry(f"{_FIXED}:superdirective", "the same, optimal for diffuse noise", needs=("geometry",)),
    "steered-oracle": StepEntry(f"{_FIXED}:steered", "steered to the talker's true position", needs=_TOLD),
    "superdirective-oracle": StepEntry(f"{_FIXED}:superdirective", "steered to the true position", needs=_TOLD),
    "mvdr-oracle": StepEntry(
        f"{_FIXED}:ideal_mask_mvdr", "MVDR with ideal masks", needs=("speech_image", "noise_image")
    ),
    "subarrays": StepEntry("farfield.enhance.das:subarray_beams", "delay-and-sum of each sub-array", streams=True),
    "beams": StepEntry("farfield.enhance.mvdr:mvdr_beams", "MVDR beams for several references", streams=True),
    "vote": StepEntry(
        "farfield.chain.voting:Vote", "decode each stream, and keep the consensus", "search", needs=("gmm",)
    ),
    "per-utterance": StepEntry("farfield.chain.step:Step", "treat each utterance as its own speaker", "session"),
    "best": StepEntry(summary="the best general system that the model can run", chain=BEST_CHAINS[0]),
    "nocmn": StepEntry("farfield.chain.normalisation:NoMean", "no mean normalisation", "normalise", needs=("gmm",)),
    "cmn": StepEntry("farfield.chain.normalisation:OwnMean", "each utterance's own mean", "normalise", needs=("gmm",)),
}
