# Published figures are 100 minus the paper's recognition rates.
conditions:
  areas:
    summary: a seminar room with 12 areas of 60 cm and a T-shaped array on the wall, without noise
    size: [3.0, 3.45, 2.6]
    t60: 0.15
    walls:  # 125 Hz to 8 kHz
      west: [0.12, 0.10, 0.07, 0.05, 0.04, 0.04, 0.04]  # a whiteboard
      east: [0.10, 0.30, 0.50, 0.70, 0.72, 0.65, 0.60]  # curtains
      south: [0.28, 0.22, 0.17, 0.10, 0.10, 0.11, 0.11]  # wood panels, behind the array
      north: [0.25, 0.35, 0.40, 0.45, 0.45, 0.50, 0.50]  # shelves
      floor: [0.05, 0.08, 0.18, 0.35, 0.55, 0.62, 0.62]  # carpet
      ceiling: [0.35, 0.45, 0.60, 0.75, 0.80, 0.70, 0.65]  # acoustic tiles
    array:
      centre: [1.5, 0.1, 1.7]
      offsets: [[0, 0, 0], [-0.2, 0, 0], [0.2, 0, 0], [0, 0, 0.2]]
    talker:
      position: [1.5, 1.85, 1.1]
      facing_deg: 270
      session_spread: 0.05
      areas: {columns: 3, rows: 4, side: 0.6}
    seats: 2
    poses: 1
  areas-seated:
    like: areas
    seed: areas-seated
    summary: the same, with each speaker in one area
    talker: {areas: {per: speaker}}
  areas-every:
    like: areas-real
    summary: areas, made realistic, with every word played in every area
    talker: {areas: {per: take}}
  areas-real-seated: {like: areas-real, summary: "areas, made realistic, with each speaker in one area", talker: {areas: {per: speaker}}}

tasks:
  every-word: {kind: words, pick: all, takes: 12, calibration: other-words, summary: every word in 12 takes}
  # These last 0.6 s on average, as the paper's do.
  long-words: {kind: words, pick: all, min_seconds: 0.5, takes: 12, calibration: other-words, summary: "words of 0.5 s or more, in 12 takes"}
  middle-words: {kind: words, pick: all, min_seconds: 0.35, limit: 1000, calibration: other-words, summary: "of 1,000 words, those of 0.35 s or more"}
  some-words: {kind: words, pick: all, limit: 1000, calibration: other-words, summary: "1,000 words of any length"}
  any-words: {kind: words, pick: all, limit: 500, calibration: other-words, summary: 500 words of any length}

models:
  full-mono:
    summary: the start of full
    task: all-words
    features: mfcc-pdcmn
    cmn: none
    static_energy: false
    language_model: one-word
    training: {gaussians: 500, iterations: 12, realignments: 6}
  full:
    summary: the PDCMN paper's model, of 4 full-covariance Gaussians a state and no normalisation
    parent: full-mono
    task: all-words
    features: mfcc-pdcmn
    cmn: none
    static_energy: false
    language_model: one-word
    decode: &wide {beam: 40, lm-weight: 10}
    training: &full {leaves: 200, mixture_size: 4, full_covariance: true, iterations: 10, realignments: 2}
  full-any:
    summary: full, choosing among all of the corpus's words
    same_as: full
    language_model: any-word
    decode: *wide
  full-cmn:
    summary: the same, trained with each word's own mean taken off
    parent: full-mono
    task: all-words
    features: mfcc-pdcmn
    cmn: utterance
    static_energy: false
    language_model: one-word
    decode: *wide
    training: *full

recipes:
  pdcmn:
    summary: Cepstral normalisation by talker position
    source: >-
      L. Wang, N. Kitaoka and S. Nakagawa, "Robust distant speech recognition by combining position-dependent
      CMN with conventional CMN"
    folds: 4
    tables:
      main:
        title: Isolated digits in 12 areas
        note: The model full-cmn is trained with conventional CMN, which the paper's is not.
        task: words
        conditions: areas
        models: full
        systems: [das+nocmn, das+cmn, das+picmn, das+pdcmn, das+pdcmn-fixed, das+pdcmn-variable, das+pdcmn-located]
        also:
          - {systems: das+cmn, models: full-cmn}
          - {conditions: clean, systems: mic1}
        against: das+cmn full
        paper:
          das+nocmn: 8.6
          das+cmn full: 6.4
          das+picmn: 3.9
          das+pdcmn: 3.6
          das+pdcmn-fixed: 3.1
          das+pdcmn-variable: 2.8
      table1:
        title: "Table 1: the baselines"
        task: words
        conditions: areas
        models: full
        systems: [das+nocmn, das+cmn, das+picmn, das+pdcmn]
        against: das+cmn
        paper: {das+nocmn: 8.6, das+cmn: 6.4, das+picmn: 3.9, das+pdcmn: 3.6}
      table2:
        title: "Table 2: the fixed weight, in each area"
        task: words
        conditions: areas
        models: full
        systems: "das+pdcmn-fixed@weights=0.3,0.4,0.5,0.6,0.7,0.8,0.9"
        by_position: true
        across: setting
        paper:
          position=all: [3.7, 3.4, 3.1, 3.3, 3.3, 3.3, 3.5]
          position=1: [3.0, 2.7, 2.3, 3.0, 2.7, 2.4, 2.2]
          position=2: [2.4, 2.0, 2.1, 1.8, 1.6, 1.8, 2.0]
          position=3: [2.9, 2.4, 2.3, 2.7, 2.2, 2.4, 2.9]
          position=4: [3.8, 3.2, 3.3, 3.6, 4.0, 4.1, 4.4]
          position=5: [2.6, 2.5, 2.0, 2.1, 1.8, 2.6, 2.5]
          position=6: [2.8, 2.3, 2.3, 2.6, 2.3, 2.4, 2.6]
          position=7: [3.7, 3.6, 3.1, 3.2, 3.3, 3.1, 3.4]
          position=8: [4.5, 4.1, 3.8, 4.2, 4.1, 4.3, 3.8]
          position=9: [3.5, 2.9, 2.8, 3.2, 3.4, 3.0, 3.1]
          position=10: [5.2, 4.9, 4.6, 4.9, 5.5, 4.6, 4.8]
          position=11: [4.8, 4.3, 4.2, 3.9, 4.2, 4.1, 4.5]
          position=12: [5.2, 5.5, 4.8, 4.9, 5.0, 4.8, 5.2]
      table3:
        title: "Table 3: one microphone, one array and five sub-arrays"
        note: >-
          The paper's relative costs are 1.26 for the variable weight, 3.58 for five sub-arrays, and 4.88
          for both.
        task: words
        conditions: areas
        models: full
        systems:
          - mic1+cmn
          - mic1+pdcmn
          - das+cmn
          - das+pdcmn
          - das+pdcmn-fixed
          - das+pdcmn-variable
          - subarrays+cmn
          - subarrays+pdcmn
          - subarrays+pdcmn-fixed
          - subarrays+pdcmn-variable
        against: das+pdcmn
        cost: search
        paper:
          mic1+cmn: 7.5
          mic1+pdcmn: 4.6
          das+cmn: 6.4
          das+pdcmn: 3.6
          das+pdcmn-fixed: 3.1
          das+pdcmn-variable: 2.8
          subarrays+cmn: 6.1
          subarrays+pdcmn: 3.1
          subarrays+pdcmn-fixed: 2.7
          subarrays+pdcmn-variable: 2.6
      map:
        title: Each area's WER
        task: words
        conditions: areas
        models: full
        systems: [das+cmn, das+pdcmn, das+pdcmn-variable]
        by_position: true
        across: system
        against: das+cmn
      length:
        title: Conventional CMN over several words of about half a second each
        task: words
        conditions: areas-seated
        models: full
        systems: [das+pdcmn, "das+cmn@join=1,2,3,4,6,8,16"]
        against: das+pdcmn
      every-area:
        title: Every word in every area, as in the paper
        corpora: an4
        folds: 1
        task: every-word
        conditions: areas-every
        models: full-any
        systems: [das+nocmn, das+cmn, das+picmn, das+pdcmn, das+pdcmn-fixed, das+pdcmn-variable]
        also: [{conditions: clean, systems: mic1}]
        against: das+cmn
        paper: {das+nocmn: 8.6, das+cmn: 6.4, das+picmn: 3.9, das+pdcmn: 3.6, das+pdcmn-fixed: 3.1, das+pdcmn-variable: 2.8}
      position:
        title: What knowing the position adds, and what blending adds to that
        corpora: an4
        folds: 1
        task: every-word
        conditions: areas-every
        models: full-any
        systems: [das+picmn, das+pdcmn, das+pdcmn-fixed, das+pdcmn-variable]
        against: das+pdcmn
      long-words:
        title: The blends, on words as long as the paper's
        corpora: an4
        task: long-words
        conditions: areas-every
        models: full-any
        systems: [das+nocmn, das+pdcmn, das+pdcmn-fixed, das+pdcmn-variable]
        also: [{conditions: clean, systems: mic1}]
        against: das+pdcmn
        paper: {das+nocmn: 8.6, das+pdcmn: 3.6, das+pdcmn-fixed: 3.1, das+pdcmn-variable: 2.8}
      word-length:
        title: The blends against the length of the shortest word
        corpora: an4
        task: any-words
        setting: min_seconds=0
        conditions: areas-every
        models: full-any
        systems: [das+pdcmn, das+pdcmn-fixed, das+pdcmn-variable]
        also: [{task: middle-words, setting: min_seconds=0.35}, {task: long-words, setting: min_seconds=0.5}]
        against: das+pdcmn
        across: setting
      own-mean:
        title: The blends, with the speaker's mean over several words in the place of the word's own
        corpora: an4
        task: some-words
        conditions: areas-real-seated
        models: full-any
        systems: [das+pdcmn, "das+pdcmn-fixed@join=1,4,16", "das+pdcmn-variable@join=1,4,16"]
        against: das+pdcmn

on_corpus:
  librispeech:
    recipes:
      pdcmn: {folds: 1}
