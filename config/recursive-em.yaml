# Published figures are 100 minus the paper's word accuracies.
conditions:
  varying:
    kind: varying
    summary: white noise that swings by 10 dB at 1 Hz, and a channel that fades in and out at 0.5 Hz
  varying-narrow: {like: varying, summary: "varying at the paper's 10.67 kHz", rate: 10667}
  moving:
    summary: a talker and a source of pink noise that both move in a room, 4 microphones
    size: [5.0, 4.0, 2.8]
    t60: 0.2
    array: {centre: [2.2, 1.6, 1.1], shape: circle, count: 4, radius: 0.06}
    talker: {position: [2.8, 1.9, 1.5], path: [0.4, 0.3, 0], session_spread: 0.1}
    seats: 4
    poses: 1
    lead_in: 0.1
    snr_db: 15
    noise:
      - {sound: pink, position: [1.9, 1.4, 1.0], path: [-1.0, -0.3, 0]}
      - {sound: sensor, level_db: -20}

tasks:
  joined-12s: {kind: joined, seconds: 12, summary: utterances joined to 12 s or more}

models:
  plp: &plp
    summary: triphones of the recursive EM paper's 18 PLP features, with a word-pair grammar
    parent: mono
    features: plp-recursive-em
    cmn: none
    deltas: 1
    language_model: word-pair
    training: {leaves: 300, gaussians: 2000, iterations: 14, realignments: 2}
  plp-cmn: {<<: *plp, summary: the same with each speaker's mean taken off, cmn: speaker}
  plp-narrow:
    <<: *plp
    summary: the same at the paper's 10.67 kHz, with a bigram, which allows any sentence
    features: plp-recursive-em-narrow
    language_model: bigram

recipes:
  recursive-em:
    summary: Tracking noise and channel as they change
    source: >-
      Y. Zhao, S. Wang and K.-C. Yen, "Recursive estimation of time-varying environments for robust speech
      recognition"
    tables:
      main:
        title: "Table 1: the paper's front end and grammar"
        conditions: varying
        models: plp
        systems: [mic1, batch-em, rem-noise, rem, rem-oracle, rem@average=spectra]
        also: [{conditions: clean, systems: [mic1, rem]}]
        against: mic1
        paper: {clean mic1: 7.4, varying mic1: 46.5, batch-em: 31.0, rem-noise: 29.6, varying rem: 21.6, rem-oracle: 17.5}
      normalised:
        title: The same against a stronger baseline, with mean normalisation
        conditions: varying
        models: plp-cmn
        systems: [mic1, batch-em, rem]
        against: mic1
      channel:
        title: What tracking the channel adds
        conditions: varying
        models: plp
        systems: [rem-noise, "rem@channel_step=0.005,0.02,0.05,0.1"]
        against: rem-noise
      forgetting:
        title: The forgetting factor
        conditions: varying
        models: plp
        systems: "rem@forgetting=0,0.25,0.5,0.75,0.9"
      rate:
        title: The rate of change
        conditions: "varying@noise_hz=0.25,0.5,1,2,4"
        models: plp
        systems: [mic1, batch-em, rem]
        against: mic1
        across: setting
      mfcc:
        title: With tri1, and in a room
        conditions: [clean, varying]
        systems: [mic1, rem]
        also: [{conditions: moving, systems: [mic1, batch-em, rem, rem@order=8, das, das+rem]}]
        against: mic1
      narrow:
        title: At the paper's sample rate, with a grammar that covers the task
        note: sharpness=1 has the paper's posteriors.
        corpora: an4
        folds: 4
        conditions: varying-narrow
        models: plp-narrow
        systems: [mic1, "batch-em@sharpness=1,0.1", "rem-noise@sharpness=1,0.1", "rem@sharpness=1,0.1", rem-oracle]
        also: [{conditions: clean, systems: mic1}]
        against: mic1
      long:
        title: The same on utterances of 12 s or more, in which the channel fades six times
        corpora: an4
        folds: 4
        task: joined-12s
        conditions: varying-narrow
        models: plp-narrow
        systems: [mic1, "rem-noise@sharpness=1,0.1", "rem@sharpness=1,0.1", rem-weighted, rem-oracle]
        also: [{conditions: clean, systems: mic1}]
        against: rem-noise sharpness=0.1
      depth:
        title: Against the channel's depth, where 1 spans 17 dB
        note: rem-oracle-noise knows the noise, and takes the channel as flat.
        corpora: an4
        task: joined-12s
        conditions: "varying-narrow@depth=0,1,2,3"
        models: plp-narrow
        systems: [rem-noise, rem, rem-weighted, rem-oracle-noise, rem-oracle]
        against: rem-noise
        across: setting
    figures:
      figure1:
        title: "Figure 1: the noise's variance, and the channel's gain at two frequencies, tracked and true"
        draw: farfield.recursive_em.figures:tracks
        condition: varying
        model: plp
        system: rem-oracle
