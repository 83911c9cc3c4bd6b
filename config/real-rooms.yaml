# The papers' rooms as real ones behave: walls scatter, air absorbs, sources are loudest ahead, people move a little,
# and microphones differ. Each has the places and the SNR of the room that it is like.
conditions:
  pda-a-real: &person
    like: pda-a
    summary: pda-a, made realistic
    scattering: 0.3
    air: true
    talker: {directivity: head, turn_deg: 20, sway: 0.01}
    array: {ripple_db: 1, phase_spread_deg: 3}
  pda-b-real: {<<: *person, like: pda-b, summary: "pda-b, made realistic"}
  f150-real: {<<: *person, like: f150, summary: "f150, made realistic", enrolment: f150-day1-real}
  f150-day1-real: {<<: *person, like: f150-day1, summary: "f150-day1, made realistic", enrolment: f150-day1-real}
  l250-real: {<<: *person, like: l250, summary: "l250, made realistic", enrolment: f150-day1-real}
  studio-real: {<<: *person, like: studio, summary: "studio, made realistic"}

  # In these papers a loudspeaker stands in for the talker.
  areas-real: &loudspeaker
    like: areas
    summary: areas, made realistic
    scattering: 0.3
    air: true
    talker: {directivity: loudspeaker}
    array: {ripple_db: 1, phase_spread_deg: 3}
  room-a-real: {<<: *loudspeaker, like: room-a, summary: "room-a, made realistic"}
  room-b-real: {<<: *loudspeaker, like: room-b, summary: "room-b, made realistic"}

  random-real-raw: &random
    kind: random
    summary: realistic random rooms for training
    realistic: true
    channels: [1, 1]
    t60: [0.3, 0.9]
    distance: [1, 4.5]
  random-real-noisy: {<<: *random, speed: 0.9, t60: [0.15, 0.6], distance: [0.5, 3], snr_db: [6, 20]}
  random-real-near: {<<: *random, t60: [0.1, 0.4], distance: [0.3, 1.5], snr_db: [16, 35]}
  random-real-far: {<<: *random, speed: 1.1, t60: [0.4, 0.9], distance: [2, 5], snr_db: [14, 30]}
  random-real-das: {<<: *random, channels: [3, 8], t60: [0.2, 0.9], distance: [0.5, 4.5]}
  random-real-small: {<<: *random, speed: 1.1, channels: [2, 4], t60: [0.15, 0.8], distance: [0.5, 4]}
  random-real-large: {<<: *random, speed: 0.9, channels: [4, 7], t60: [0.15, 0.9], distance: [0.5, 4.5]}

# Sizes and the language model's weight were chosen on AN4's development speakers.
models:
  tri2-real:
    summary: LDA and MLLT over 13 frames, learnt in realistic random rooms
    parent: tri2
    copies:
      - {condition: clean}
      - {condition: random-real-raw}
      - {condition: random-real-noisy}
      - {condition: random-real-small, system: wpe+mvdr}
      - {condition: random-real-das, system: das}
    training: {base_leaves: 350, base_gaussians: 3500, lda: 40, splice: 6, iterations: 10, realignments: 1}
  multi-real:
    summary: speaker-adaptive training in realistic random rooms, with far speech raw, through das and through wpe+mvdr
    parent: tri2-real
    copies:
      - {condition: clean}
      - {condition: slow}
      - {condition: fast}
      - {condition: random-real-raw}
      - {condition: random-real-noisy}
      - {condition: random-real-far}
      - {condition: random-real-near}
      - {condition: random-real-small, system: wpe+mvdr}
      - {condition: random-real-large, system: wpe+mvdr}
      - {condition: random-real-das, system: das}
    training: {base_leaves: 600, base_gaussians: 4500, sat: true, iterations: 22, realignments: 2, smoothing: 8}
    decode: {lm-weight: 15}
  tdnn:
    summary: a time-delay neural network on the alignments of multi-real, with new rooms and noise in each epoch
    parent: multi-real
    network: {}
    draws: [random-real-raw, random-real-noisy, random-real-near, random-real-far, random-real-raw@speed=0.9, random-real-noisy@speed=1.1]

on_corpus:
  an4:
    models:
      tdnn: {decode: {lm-weight: 7, word-penalty: 0}}
  demo:
    models:
      tdnn: {network: {epochs: 32}}
  # Ten copies of hours of speech would cost more than the network, so it starts from the close-talk model.
  librispeech:
    models:
      tdnn:
        summary: a time-delay neural network on the alignments of tri3, at other speeds and in new rooms in each epoch
        parent: tri3
        draws: [slow, fast, random-real-near, random-real-noisy]

recipes:
  multi-condition:
    summary: Training in realistic rooms against training in plain ones, and a network against Gaussians
    tables:
      main:
        title: The rooms of the headline table
        conditions: [pda-a, pda-b, f150, l250, studio, lab]
        models: [multi, multi-real, tdnn]
        systems: [mic1, das, wpe+mvdr, best]
        against: multi
        across: condition
      other-rooms:
        title: Two measured rooms that had no part in any choice, and a realistic one
        conditions: [lab-soft, reverb-2, pda-b-real]
        models: [multi, multi-real, tdnn]
        systems: [mic1, best]
        against: multi
        across: condition
