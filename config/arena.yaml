conditions:
  party:
    summary: a second talker, babble, a walking talker and 6 unequal microphones
    size: [6.5, 5.0, 3.0]
    t60: 0.4
    array: {centre: [3.0, 2.3, 0.9], shape: circle, count: 6, radius: 0.08, gain_spread_db: 4}
    talker: {position: [4.2, 2.6, 1.6], path: [0, 0.5, 0], session_spread: 0.2}
    seats: 4
    poses: 1
    snr_db: 10
    noise:
      - {sound: talker, position: [1.2, 3.6, 1.5]}
      - {sound: babble, level_db: -2}
      - {sound: sensor, level_db: -20}
  random-near: {kind: random, summary: random rooms for training, speed: 0.9, channels: [1, 1], t60: [0.1, 0.5], distance: [0.4, 2], snr_db: [12, 30]}
  random-small: {kind: random, summary: random rooms for training, speed: 1.1, channels: [2, 5]}
  random-large: {kind: random, summary: random rooms for training, channels: [4, 8]}

models:
  multi:
    summary: speaker-adaptive training on clean speech and in random rooms, some through wpe+mvdr
    parent: tri2
    copies:
      - {condition: clean}
      - {condition: slow}
      - {condition: fast}
      - {condition: random-near}
      - {condition: random-small, system: wpe+mvdr}
      - {condition: random-large, system: wpe+mvdr}
    training: {base_leaves: 400, base_gaussians: 6000, sat: true, iterations: 14, realignments: 2}

recipes:
  arena:
    summary: Every method in every room
    tables:
      main:
        title: Which method wins where
        note: Conditions with one microphone have no rows for the array methods.
        conditions: [pda-a, pda-b, f150, l250, studio, lab, party]
        models: [tri3, multi]
        systems: [mic1, das, wdas, wpe+mvdr, best, wpd, limabeam-subband, das+mllr-unsup, das+rem, das+remos@t60=0.5]
        also:
          - conditions: [room-a, room-b, varying]
            systems: [mic1, best, das+mllr-unsup, das+rem, das+remos@t60=0.5]
        against: mic1
        across: condition
        cost: total
      on-top:
        title: What the papers' methods add to wpe+mvdr and speaker adaptation
        note: best is wpe+mvdr+limabeam-subband+mllr-unsup.
        conditions: [pda-a, pda-b, f150, l250, studio, lab, party]
        models: multi
        systems: [wpe+mvdr, wpe+mvdr+mllr-unsup, wpe+mvdr+wpd, wpe+mvdr+limabeam-subband, wpe+mvdr+rem, wpe+mvdr+remos@t60=0.3, best]
        against: wpe+mvdr
        across: condition
      headline:
        title: The system best, with speaker labels and with each utterance as a file of its own
        conditions: [pda-a, pda-b, f150, l250, studio, lab]
        models: multi
        systems: [mic1, das, best, best+per-utterance]
        against: mic1
        across: condition
