# The papers' claims and curves. claims.py and curves.py explain the keys. `published` has the paper's WERs.
Adaptation:
  curve:
    table: an4/adaptation/digits-snr
    worse: das
    better: [das+map-paper, das+mllr8mv@prior_frames=0]
    axis: WER of das, %
    published: {das+map-paper: [[25.7, -82]], das+mllr8mv@prior_frames=0: [[25.7, -85]]}
  claims:
    - text: Delay-and-sum beats one microphone
      trial: an4/adaptation/digits
      better: f150-noisy das
      worse: f150-noisy mic1
      published: {better: 25.7, worse: 47.5, clean: 0.5}
    - text: MAP on top of it helps
      trial: an4/adaptation/digits
      better: f150-noisy das+map-paper
      worse: f150-noisy das
      published: {better: 4.6, worse: 25.7, clean: 0.5}
      experiment: an4/adaptation/digits-amount
      cause: >-
        Too little speech. MAP moves only the Gaussians that it hears, does harm with one utterance, and is still gaining
        when ours run out
    - text: So does MLLR of means and variances in 8 classes
      trial: an4/adaptation/digits
      better: f150-noisy das+mllr8mv@prior_frames=0
      worse: f150-noisy das
      published: {better: 3.8, worse: 25.7, clean: 0.5}
      experiment: an4/adaptation/digits-amount
      cause: The gain is still growing when our speech runs out, and our close-talk WER leaves no room for more than −87 %
    - text: Eight classes beat one
      trial: an4/adaptation/digits
      better: f150-noisy das+mllr8m@prior_frames=0
      worse: f150-noisy das+mllr1m@prior_frames=0
      neither: f150-noisy das
      published: {better: 4.6, worse: 6.0, clean: 0.5}
      experiment: librispeech/adaptation/sentences
      cause: With AN4's speech, hardly a class has the frames for a transform of its own. With ten long sentences, eight are still no better
    - text: Adapting the variances adds to that
      trial: an4/adaptation/digits
      better: f150-noisy das+mllr8mv@prior_frames=0
      worse: f150-noisy das+mllr8m@prior_frames=0
      neither: f150-noisy das
      published: {better: 3.8, worse: 4.6, clean: 0.5}
    - text: The adaptation carries over to another position
      trial: an4/adaptation/digits
      better: l250-noisy das+mllr8mv@prior_frames=0
      worse: l250-noisy das
      published: {better: 6.6, worse: 42.8, clean: 0.5}
      experiment: an4/adaptation/digits-snr
      cause: The noise. Where `das` makes as many errors at the position of the adaptation, the gain is no larger
    - text: With one sentence, MLLR beats MAP
      trial: an4/adaptation/digits
      better: das+mllr1m@utterances=2@prior_frames=0
      worse: das+map-paper@utterances=2
      neither: f150-noisy das
      published: {better: 9.6, worse: 21.4, clean: 0.5}
      experiment: an4/adaptation/digits-amount
      cause: At this SNR the means alone gain little, however much speech there is. With the variances, one sentence nearly halves the errors
    - text: MAP still gains from 100 to 200 words
      trial: librispeech/adaptation/sentences
      better: das+map-paper utterances=10
      worse: das+map-paper utterances=5
      neither: das
      published: {better: 4.6, worse: 6.0, clean: 0.5}
      experiment: librispeech/adaptation/sentences
      cause: Most of this model's errors are made on close-talk speech too, and no adaptation to a room removes those
    - text: Adapting with digits beats other speech
      trial: an4/adaptation/digits-topic
      better: digits
      worse: general
      neither: das
      published: {better: 2.2, worse: 3.8, clean: 0.5}
      experiment: an4/adaptation/digits-amount
      cause: A speaker has 3 s of digits to spare. That gives one diagonal transform, which cannot learn words
LIMABEAM:
  curve:
    table: an4/limabeam/snr
    worse: das
    better: [limabeam-paper-unsup, das+mllr-unsup@classes=1@variances=false@passes=1@prior_frames=0]
    axis: WER of das, %
    published:
      limabeam-paper-unsup: [[20.3, -32], [58.9, -33]]
      das+mllr-unsup@classes=1@variances=false@passes=1@prior_frames=0: [[58.9, -24]]
  claims:
    - text: Calibrated filters beat delay-and-sum
      trial: an4/limabeam/calibrated
      better: limabeam-paper-cal
      worse: das
      published: {better: 44.4, worse: 58.9}
      experiment: an4/limabeam/reflections-calibrated
      cause: Reflections of the noise, which 20 taps cannot cancel
    - text: So do unsupervised ones
      trial: an4/limabeam/unsupervised
      better: limabeam-paper-unsup
      worse: das
      published: {better: 39.5, worse: 58.9}
      experiment: an4/limabeam/reflections
      cause: The same. With half the T60, the gain is the paper's
    - text: Delay-and-sum beats the sidelobe canceller
      trial: an4/limabeam/unsupervised
      better: das
      worse: gsc-lms
      experiment: an4/limabeam/canceller
      cause: The canceller's step, which the paper does not give. It is worse than delay-and-sum only if that is large
    - text: "Future work: a recogniser helps a subband beamformer"
      trial: librispeech/limabeam/guide
      better: wpe+mvdr+limabeam-subband@guide=tri1-quick
      worse: wpe+mvdr+wpd
      neither: wpe+mvdr
      clean: ""
PDCMN:
  curve:
    table: an4/pdcmn/word-length
    worse: das+pdcmn
    better: [das+pdcmn-fixed, das+pdcmn-variable]
    setting: min_seconds
    axis: the shortest word, s
    published: {das+pdcmn-fixed: [[0.5, -14]], das+pdcmn-variable: [[0.5, -22]]}
  claims:
    - text: A position's mean beats conventional CMN
      trial: an4/pdcmn/every-area
      better: das+pdcmn
      worse: das+cmn
      neither: das+nocmn
      published: {better: 3.6, worse: 6.4}
    - text: It beats one mean for the whole room
      trial: an4/pdcmn/every-area
      better: das+pdcmn
      worse: das+picmn
      neither: das+nocmn
      published: {better: 3.6, worse: 3.9}
    - text: A fixed blend with the word's own mean adds to it
      trial: an4/pdcmn/long-words
      better: das+pdcmn-fixed
      worse: das+pdcmn
      neither: das+nocmn
      published: {better: 3.1, worse: 3.6}
      experiment: an4/pdcmn/own-mean
      cause: A word's mean holds the word. With the speaker's mean in its place the blend helps, and that much is all there is to gain
    - text: A variable blend beats a fixed one
      trial: an4/pdcmn/long-words
      better: das+pdcmn-variable
      worse: das+pdcmn-fixed
      neither: das+nocmn
      published: {better: 2.8, worse: 3.1}
      experiment: an4/pdcmn/own-mean
      cause: The same. Both blends come out alike, whichever mean they have
REMOS:
  curve:
    table: an4/remos/t60
    worse: mic1
    better: [remos-paper]
    axis: WER of the clean-trained models, %
    published: {remos-paper: [[37.06, -56], [61.42, -62]]}
  claims:
    - text: It beats clean-trained models at a T60 of 0.3 s
      trial: an4/remos/flat
      better: room-a-flat remos-paper
      worse: room-a-flat mic1 words-clean
      published: {better: 16.36, worse: 37.06, clean: 14.79}
      experiment: an4/remos/t60
      cause: Our clean-trained models suffer far less from this room, so there is less to gain
    - text: The same at 0.7 s
      trial: an4/remos/flat
      better: room-b-flat remos-paper
      worse: room-b-flat mic1 words-clean
      published: {better: 23.45, worse: 61.42, clean: 14.79}
      experiment: an4/remos/directional
      cause: >-
        Closing our whole gap would be −64 %. The rest may be colour, with which our gain is the paper's
    - text: It beats models trained in the room at 0.3 s
      trial: an4/remos/flat
      better: room-a-flat remos-paper
      worse: room-a-flat words-reverberant
      neither: room-a-flat mic1 words-clean
      published: {better: 16.36, worse: 32.23, clean: 14.79}
      experiment: an4/remos/flat
      cause: Our control is near the close-talk WER, so there is less to gain. With a usual variance floor it is weaker
    - text: It beats them at 0.7 s
      trial: an4/remos/flat
      better: room-b-flat remos-paper
      worse: room-b-flat words-reverberant
      neither: room-b-flat mic1 words-clean
      published: {better: 23.45, worse: 55.31, clean: 14.79}
      experiment: an4/remos/flat
      cause: Our control closes two thirds of its gap, and the paper's an eighth. With the usual variance floor it loses to REMOS
Recursive EM:
  curve:
    table: an4/recursive-em/depth
    worse: rem-noise
    better: [rem, rem-weighted]
    axis: WER of rem-noise, %, for channels of 0 to 51 dB
    published: {rem: [[29.6, -27]]}
  claims:
    - text: Tracking noise and channel beats doing nothing
      trial: an4/recursive-em/narrow
      better: rem sharpness=1
      worse: varying-narrow mic1
      published: {better: 21.6, worse: 46.5, clean: 7.4}
      experiment: an4/recursive-em/narrow
      cause: The paper's posteriors take all bins as independent, and are too sure. With flatter ones the gain is the paper's
    - text: It beats batch EM
      trial: an4/recursive-em/narrow
      better: rem sharpness=1
      worse: batch-em sharpness=1
      neither: varying-narrow mic1
      published: {better: 21.6, worse: 31.0, clean: 7.4}
      experiment: an4/recursive-em/narrow
      cause: The same
    - text: It beats tracking the noise alone
      trial: an4/recursive-em/long
      better: rem sharpness=1
      worse: rem-noise sharpness=1
      neither: varying-narrow mic1
      published: {better: 21.6, worse: 29.6, clean: 7.4}
      experiment: an4/recursive-em/long
      cause: The paper's update lets pauses move the channel as far as speech does. With frames weighed by what they say of it, tracking it helps
