conditions:
  room-a:
    summary: a lab with a T60 of 0.3 s, one microphone at 2 m, without noise
    size: [5.5, 4.5, 3.0]
    t60: 0.3
    array: {centre: [1.7, 1.8, 1.3], session_spread: 0.3}
    talker: {position: [3.5, 2.6, 1.4], distance: 2.0, session_spread: 0.4}
    seats: 36
    poses: 1
  room-b:
    summary: a studio with a T60 of 0.7 s, one microphone at 4.12 m, without noise
    size: [8.0, 6.0, 3.5]
    t60: 0.7
    array: {centre: [2.0, 2.3, 1.3], session_spread: 0.3}
    talker: {position: [5.9, 3.6, 1.4], distance: 4.12, session_spread: 0.4}
    seats: 18
    poses: 1
  # The models have no mean normalisation and REMOS has a gain for each band, so in a coloured room it would be
  # credited with undoing the colour too.
  room-a-flat: {like: room-a-real, summary: room-a-real without its colour, equalised: true}
  room-b-flat: {like: room-b-real, summary: room-b-real without its colour, equalised: true}
  lab:
    kind: measured
    summary: R3VIVAL's measured lab with a T60 of 0.65 s, 7 microphones, at 20 dB SNR
    talkers: "*Absorptive_000_S[0-9]*"
    noises: "*Absorptive_000_SBG*"
    snr_db: 20
    noise: [{sound: pink}, {sound: pink}, {sound: sensor, level_db: -15}]
  lab-quiet: {like: lab, seed: lab-quiet, summary: the same with one microphone and no noise, channels: 1, snr_db: null}

# Each variance floor is the power of ten that did best on AN4's development speakers.
models:
  words-clean: &words
    summary: whole-word models of linear mel energies
    kind: words
    task: words
    features: fbank-remos
    guide_features: mfcc-remos
    cmn: none
    deltas: 0
    variance_floor: 0.001
    language_model: one-word
    decode: {beam: 1e6, lm-weight: 10}
  words-reverberant:
    <<: *words
    summary: the same, trained in the room of the test
    copies: [{condition: matched}]
    variance_floor: 0.0001
  words-reverberant-floored:
    <<: *words
    summary: the same with the variance floor that is usual for cepstra
    copies: [{condition: matched}]
    variance_floor: 0.01
  words-mfcc:
    <<: *words
    summary: the same words, with MFCCs and their derivatives
    features: mfcc-remos
    deltas: 2
    variance_floor: 0.01

recipes:
  remos:
    summary: Decoding with a reverberation model
    source: >-
      A. Sehr, M. Zeller and W. Kellermann, "Hands-free speech recognition using a reverberation model in the
      feature domain"
    folds: 4
    tables:
      main:
        title: "Table 1: isolated digits"
        note: remos-paper has the paper's reverberation model, and remos a blunter one.
        task: words
        conditions: [clean, room-a, room-b, lab-quiet]
        models: [words-clean, words-mfcc]
        systems: mic1
        also:
          - {conditions: [room-a, room-b, lab-quiet], models: words-reverberant}
          - {conditions: [room-a, room-b, lab-quiet], models: words-clean, systems: [remos, remos-paper]}
        against: mic1 words-clean
        across: condition
        cost: search
        paper:
          mic1 words-clean: [14.79, 37.06, 61.42]
          mic1 words-reverberant: [32.23, 55.31]
          remos: [16.36, 23.45]
          remos-paper: [16.36, 23.45]
      connected:
        title: The connected form, on the corpus's own test set
        folds: 1
        conditions: [room-a, room-b, lab]
        systems: [mic1, remos]
        also: [{conditions: room-b, systems: remos@t60=0.7}]
        against: mic1
      flat:
        title: From a directional loudspeaker, in rooms without colour
        corpora: an4
        task: words
        conditions: [room-a-flat, room-b-flat]
        models: [words-clean, words-reverberant, words-reverberant-floored]
        systems: mic1
        also: [{models: words-clean, systems: [remos-paper, remos]}, {conditions: clean, models: words-clean}]
        against: mic1 words-clean
        across: condition
        acoustics: true
        paper:
          mic1 words-clean: [37.06, 61.42, 14.79]
          mic1 words-reverberant: [32.23, 55.31]
          remos-paper: [16.36, 23.45]
      directional:
        title: The same rooms with their colour
        corpora: an4
        task: words
        conditions: [room-a-real, room-b-real]
        models: words-clean
        systems: [mic1, remos-paper]
        against: mic1
        across: condition
      first-frame:
        title: How many frames of the response count as its first
        corpora: an4
        task: words
        conditions: room-b-flat
        models: words-clean
        systems: [mic1, "remos-paper@direct=1,2,4", remos-paper, remos-paper@direct=1@widen=10]
        against: mic1
      t60:
        title: Against the reverberation time
        corpora: an4
        task: words
        conditions: "room-b-flat@t60=0.3,0.7,1.1,1.5"
        models: words-clean
        systems: [mic1, remos-paper]
        against: mic1
        across: setting
    figures:
      figure3:
        title: "Figure 3: a digit, its true reverberant features in room-b, and the convolution of features"
        draw: farfield.remos.figures:convolution
        task: words
        condition: room-b
        model: words-clean
        system: remos

on_corpus:
  librispeech:
    recipes:
      remos: {folds: 1}
