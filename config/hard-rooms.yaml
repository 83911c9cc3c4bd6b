# `best` was chosen on development speakers in none of these rooms.
conditions:
  television:
    kind: measured
    summary: R3VIVAL's measured lab with 6 microphones, and a voice from another loudspeaker at 5 dB
    talkers: "*Absorptive_000_S[0-9]*"
    channels: 6
    snr_db: 5
    noise: [{sound: talker}, {sound: sensor, level_db: -20}]
  television-loud: {like: television, summary: the same at 0 dB, snr_db: 0, enrolment: clean}
  neighbour:
    kind: measured
    summary: the lab with absorbing walls, and a voice at 5 dB that comes and goes in a corner
    collection: r3vival-soft
    talkers: "*Absorptive_100_S[0-9]*"
    noises: "*Absorptive_100_SBG*"
    channels: 6
    snr_db: 5
    noise: [{sound: neighbour}, {sound: sensor, level_db: -20}]
  babble:
    like: television
    seed: babble
    summary: the lab with three voices in each corner, at 3 dB
    noises: "*Absorptive_000_SBG*"
    snr_db: 3
    noise: [{sound: babble}, {sound: babble}, {sound: babble}, {sound: babble}, {sound: sensor, level_db: -15}]
  two-microphones: {like: babble, seed: two-microphones, summary: the same at 10 dB with 2 microphones, channels: 2, snr_db: 10}
  dishes:
    like: babble
    seed: dishes
    summary: the lab, with a recording of someone doing the dishes in a corner, at 0 dB
    snr_db: 0
    noise: [{file: "public:doing_the_dishes.wav"}, {sound: sensor, level_db: -25}]
  # No measured responses follow a talker or an array that moves.
  walking:
    summary: a simulated kitchen with 6 microphones, whose talker walks to and fro, and dishes at 5 dB
    size: [4.8, 3.9, 2.7]
    t60: 0.55
    scattering: 0.3
    air: true
    array: {centre: [1.4, 1.9, 0.9], preset: respeaker-6, ripple_db: 1, phase_spread_deg: 3}
    talker: {position: [3.2, 1.1, 1.6], path: [0, 1.5, 0], session_spread: 0.2, directivity: head}
    seats: 2
    poses: 1
    snr_db: 5
    noise:
      - {file: "public:doing_the_dishes.wav", position: [0.6, 3.4, 0.9]}
      - {sound: pink, level_db: -15}
      - {sound: sensor, level_db: -25}
  hand-held:
    like: pda-b-real
    seed: hand-held
    summary: the hand-held array of 4 microphones, which moves between sentences, and a radio's voice at 5 dB
    array: {spread: 0.05}
    talker: {sway: 0.02}
    snr_db: 5
    noise:
      - {sound: talker, position: [0.8, 0.7, 1.1], directivity: loudspeaker}
      - {sound: pink, level_db: -15}
      - {sound: sensor, level_db: -25}

tasks:
  with-sample: {utterances: 1, limit: 80, summary: "80 sentences, and one more of each speaker as a sample of their voice"}
  # A step that runs with the recogniser hears only the scored sentences, so a table with one scores them all.
  all-with-sample: {utterances: 1, summary: "all sentences but one of each speaker, which is a sample of their voice"}

recipes:
  hard-rooms:
    summary: One talker among other voices and real noise
    corpora: librispeech
    tables:
      main:
        title: Front ends before Parakeet
        task: with-sample
        conditions: &rooms [television, neighbour, babble, dishes, two-microphones, walking, hand-held]
        models: parakeet
        normalise: english
        systems: [mic1, das, wpe+mvdr, wpd, best, wpe-pooled+mvdr-oracle]
        against: mic1
        across: condition
        cost: total
      focus:
        title: What the step focus adds to best
        task: with-sample
        conditions: *rooms
        models: parakeet
        normalise: english
        systems: [wpe-pooled+mvdr, best]
        against: wpe-pooled+mvdr
        across: condition
      choice:
        title: Who is kept where two voices are equally loud
        task: all-with-sample
        conditions: television-loud
        models: parakeet
        normalise: english
        systems: [best, wpe-pooled+focus-judged+mvdr, wpe-pooled+focus-voice+mvdr]
        also: [{conditions: clean, systems: mic1}]
        against: television-loud best
