conditions:
  studio:
    summary: a studio with a T60 of 0.7 s, 8 microphones on a circle, the talker at 4 m
    size: [8.0, 6.0, 3.5]
    t60: 0.7
    array: {centre: [2.0, 2.4, 1.2], shape: circle, count: 8, radius: 0.1}
    talker: {position: [5.8, 3.6, 1.5], distance: 4.0, session_spread: 0.25, spread: 0.01}
    seats: 8
    poses: 2
    snr_db: 20
    noise:
      - {sound: pink, position: [1.0, 5.2, 0.8]}
      - {sound: pink}
      - {sound: sensor, level_db: -15}
  # The SNR is that of the paper's PDA-B. An exercise bike stands in for its humidifier.
  pda-b-noise:
    like: pda-b-real
    summary: pda-b, made realistic, with microphones of unequal gain and a recorded noise near the talker
    array: {gain_spread_db: 2}
    noise:
      - {file: "public:exercise_bike.wav", position: [3.1, 2.8, 0.5]}
      - {sound: pink, level_db: -8}
      - {sound: sensor, level_db: -20}
  # The paper's mismatch: das makes 59 % errors, and one linear transform removes a quarter of them. The SNR was
  # lowered until the development speakers showed both. No row of LIMABEAM had a part in that.
  pda-near:
    like: pda-b-real
    summary: pda-b-real with microphones of unequal gain, and the humidifier at arm's length, at 3 dB SNR
    array: {gain_spread_db: 2}
    snr_db: 3
    noise:
      - {sound: pink, position: [3.0, 2.2, 0.75]}
      - {sound: pink, level_db: -8}
      - {sound: sensor, level_db: -20}
  pda-coloured:
    like: pda-near
    summary: pda-near with small microphones, which lack bass and ring at 4 kHz
    array: {octave_db: [-10, -4, 0, 0, 3, 8, 4], ripple_db: 3}
  pda-held:
    like: pda-coloured
    summary: pda-coloured in an unsteady hand
    array: {spread: 0.05}
    talker: {sway: 0.02}

tasks:
  joined-6s: {kind: joined, seconds: 6, summary: utterances joined to the length of read sentences}
  calibrated: {spare: true, seconds: 10, limit: 80, summary: "80 sentences, with 10 s of other ones to calibrate on"}

models:
  tri1-utterance:
    summary: the LIMABEAM paper's triphones with deltas, with the mean taken off each utterance
    parent: tri1
    cmn: utterance
    training: {base_leaves: 300, base_gaussians: 2500, iterations: 14, realignments: 2}
  tri1-quick:
    summary: tri1-utterance with a narrower search, for a large vocabulary
    same_as: tri1-utterance
    decode: {max-active: 2000, lattice-beam: 5}

recipes:
  limabeam:
    summary: Beamforming that maximises the recogniser's likelihood
    source: >-
      M. L. Seltzer, B. Raj and R. M. Stern, "Likelihood-maximizing beamforming for robust hands-free speech
      recognition", IEEE Transactions on Speech and Audio Processing 12(5), 2004
    tables:
      main:
        title: LIMABEAM with farfield's settings
        task: enrol-10s
        conditions: [pda-a, pda-b, studio]
        systems: [mic1, das, gsc, limabeam-cal, limabeam-unsup, wpd, limabeam-subband, limabeam-subband-cal]
        against: das
      figure4:
        title: "Figure 4: calibrated, with the paper's settings"
        note: The paper shows most of these values only as a picture.
        task: enrol-10s
        conditions: [pda-a, pda-b]
        systems: [mic1, das, "limabeam-paper-cal@gaussians=1,8"]
        also: [{conditions: clean, systems: mic1}]
        against: das
        paper: {pda-a das: 20.3, pda-b das: 58.9}
      figure5:
        title: "Figure 5: unsupervised for each utterance, with the paper's settings"
        note: The paper shows most of these values only as a picture.
        task: enrol-10s
        conditions: [pda-a, pda-b]
        systems: [mic1, das, "limabeam-paper-unsup@gaussians=1,8"]
        also: [{conditions: clean, systems: mic1}]
        against: das
        paper: {pda-a das: 20.3, pda-b das: 58.9, pda-a gaussians=1: 13.9}
      table1:
        title: "Table I: filter-and-sum against a post-filter"
        task: enrol-10s
        conditions: pda-a
        systems: [das, "das+postfilter@taps=20,80", limabeam-paper-unsup]
        against: das
        paper: {das: 20.3, das+postfilter: [20.1, 18.4], limabeam-paper-unsup: 13.9}
      table2:
        title: "Table II: with and without time-delay compensation"
        task: enrol-10s
        conditions: pda-b
        systems: [das, "limabeam-paper-cal@tdc=true,false", "limabeam-paper-unsup@tdc=true,false"]
        against: das
        paper: {das: 58.9, limabeam-paper-cal: [44.4, 45.7], limabeam-paper-unsup: [39.5, 39.8]}
      table3:
        title: "Table III: unsupervised MLLR of one class on top"
        task: enrol-10s
        conditions: pda-b
        systems:
          - das
          - das+mllr-unsup@classes=1@variances=false@passes=1
          - limabeam-paper-cal
          - limabeam-paper-cal+mllr-unsup@classes=1@variances=false@passes=1
        against: das
        paper:
          das: 58.9
          das+mllr-unsup@classes=1@variances=false@passes=1: 44.7
          limabeam-paper-cal: 44.4
          limabeam-paper-cal+mllr-unsup@classes=1@variances=false@passes=1: 40.8
      in-turn:
        title: "Section VI-A: calibrated, then unsupervised"
        note: The paper gives 42.8 for the calibrated form here, and 44.4 in its Table II.
        task: enrol-10s
        conditions: pda-b
        systems: [das, limabeam-paper-cal, limabeam-paper-cal+limabeam-paper-unsup, limabeam-cal, limabeam-cal+limabeam-unsup]
        against: das
        paper: {das: 58.9, limabeam-paper-cal: 42.8, limabeam-paper-cal+limabeam-paper-unsup: 37.9}
      sufficiency:
        title: "Section VI-B: taps against seconds of calibration speech"
        task: enrol-10s
        conditions: pda-b
        systems: [das, "limabeam-paper-cal@seconds=2,10@taps=20,50,100"]
        against: das
      mean-normalisation:
        title: "Section VI-C: mean normalisation inside the objective"
        task: enrol-10s
        conditions: pda-b
        systems: [das, "limabeam-paper-cal@cmn=false,true"]
        against: das
      calibrated:
        title: Calibrated, at the paper's mismatch
        corpora: an4
        folds: 4
        task: enrol-10s
        conditions: pda-held
        models: tri1-utterance
        systems: [das, limabeam-paper-cal]
        also: [{conditions: clean, systems: mic1}]
        against: das
        paper: {das: 58.9, limabeam-paper-cal: 44.4}
      unsupervised:
        title: Unsupervised, at the paper's mismatch, on utterances as long as the paper's
        corpora: an4
        folds: 4
        task: joined-6s
        conditions: pda-held
        models: tri1-utterance
        systems: [das, &one-transform das+mllr-unsup@classes=1@variances=false@passes=1@prior_frames=0, gsc-lms, limabeam-paper-unsup]
        also: [{conditions: clean, systems: mic1}]
        against: das
        paper: {das: 58.9, das+mllr-unsup@classes=1@variances=false@passes=1@prior_frames=0: 44.7, limabeam-paper-unsup: 39.5}
      snr:
        title: Against the mismatch
        corpora: an4
        task: joined-6s
        conditions: "pda-held@snr_db=13,8,3,-2"
        models: tri1-utterance
        systems: [das, *one-transform, limabeam-paper-unsup]
        against: das
        across: setting
      canceller:
        title: The sidelobe canceller against the size of its steps, and what better labels would give LIMABEAM
        corpora: an4
        task: joined-6s
        conditions: pda-held@snr_db=3
        models: tri1-utterance
        systems: [das, gsc, "gsc-lms@step=0.003,0.03,0.3,1", limabeam-paper-unsup, limabeam-oracle]
        against: das
      reflections:
        title: Against the reflections, which keep short filters from cancelling the humidifier
        corpora: an4
        task: joined-6s
        conditions: "pda-held@t60=0,0.14"
        also: [{conditions: pda-held@snr_db=3, setting: t60=0.27}]
        models: tri1-utterance
        systems: [das, limabeam-paper-unsup]
        against: das
      reflections-calibrated:
        title: The same for the calibrated form
        corpora: an4
        task: enrol-10s
        conditions: pda-held@t60=0.14
        models: tri1-utterance
        systems: [das, limabeam-paper-cal]
        against: das
      kinds:
        title: Against the kind of mismatch. Each room adds one thing to the one before
        corpora: an4
        task: enrol-10s
        conditions: [pda-b-real@snr_db=3, pda-near, pda-coloured, pda-held]
        models: tri1-utterance
        systems: [das, *one-transform, limabeam-paper-cal]
        against: das
        across: condition
      read-speech:
        title: Read sentences and a large vocabulary, as in the paper
        corpora: librispeech
        task: calibrated
        conditions: pda-b-noise
        models: tri1-quick
        systems: [das, *one-transform, gsc-lms, gsc, limabeam-paper-cal, limabeam-paper-unsup, wpd]
        also: [{conditions: clean, systems: mic1}]
        against: das
        paper: {das: 58.9, das+mllr-unsup@classes=1@variances=false@passes=1@prior_frames=0: 44.7, limabeam-paper-cal: 44.4, limabeam-paper-unsup: 39.5}
      guide:
        title: What the large-vocabulary model adds as a guide for Whisper
        corpora: librispeech
        task: calibrated
        conditions: party
        models: whisper-base.en
        systems: [wpe+mvdr, wpe+mvdr+wpd, wpe+mvdr+limabeam-subband@guide=tri1-quick]
        against: wpe+mvdr+wpd

# The tables for a small vocabulary would take hours there.
on_corpus:
  librispeech:
    recipes:
      limabeam:
        skip: [main, figure4, figure5, table1, table2, table3, in-turn, sufficiency, mean-normalisation]
