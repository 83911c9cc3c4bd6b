conditions:
  pda-a:
    summary: a hand-held array of 4 microphones in an office, at 21 dB SNR
    size: [6.0, 3.7, 2.8]
    t60: 0.27
    array:
      centre: [2.85, 1.7, 0.95]
      offsets: [[-0.073, -0.0275, 0], [-0.073, 0.0275, 0], [0.073, -0.0275, 0], [0.073, 0.0275, 0]]
      session_spread: 0.05
      spread: 0.03
    talker: {position: [2.35, 1.7, 1.2], session_spread: 0.05, spread: 0.01}
    snr_db: 21
    noise:
      - {sound: pink, position: [5.2, 0.6, 0.7]}  # computers and a printer
      - {sound: pink}
      - {sound: sensor, level_db: -15}
  pda-b:
    like: pda-a
    seed: pda-b
    summary: the same with a humidifier near the talker, at 13 dB SNR
    snr_db: 13
    noise:
      - {sound: pink, position: [3.1, 2.8, 0.5]}
      - {sound: pink, level_db: -8}
      - {sound: sensor, level_db: -20}

recipes:
  baseline:
    summary: One microphone against delay-and-sum
    tables:
      main:
        title: One microphone against delay-and-sum
        conditions: clean
        systems: mic1
        also:
          - {conditions: [pda-a, pda-b], systems: [mic1, das]}
        against: mic1
