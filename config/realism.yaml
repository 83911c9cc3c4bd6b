# R3VIVAL's lab with its wall panels turned to the hard side and to the soft one: measured, and simulated twice.
# Each triple shares a seed, so a speaker has the same place and the same noise in all three.
conditions:
  lab-hard:
    kind: measured
    summary: R3VIVAL's measured lab with hard walls, and noise from all four corners
    talkers: "*Absorptive_000_S[0-9]*"
    noises: "*Absorptive_000_SBG*"
    in_order: true
    snr_db: 20
    noise: [{sound: pink}, {sound: pink}, {sound: pink}, {sound: pink}, {sound: sensor, level_db: -12}]
  lab-soft:
    like: lab-hard
    summary: the same with absorbing walls
    collection: r3vival-soft
    talkers: "*Absorptive_100_S[0-9]*"
    noises: "*Absorptive_100_SBG*"

  # The size, the places and the T60 by octave are read off the data set's plan and plot. It gives no heights.
  # 1.4 m fits the delays of the first reflections with hard walls.
  lab-hard-specular:
    summary: lab-hard by the plain image method, with omnidirectional sources
    seed: lab-hard
    size: [9.7, 5.5, 2.7]
    t60: 0.66
    array: {centre: [6.2, 2.75, 1.4], preset: r3vival, angle_deg: 180}
    talker:
      positions: [  # at 1.5, 2 and 3 m
        [4.70, 2.75, 1.4], [4.20, 2.75, 1.4], [3.20, 2.75, 1.4],  # 0°
        [4.90, 3.50, 1.4], [4.47, 3.75, 1.4], [3.60, 4.25, 1.4],  # 30°
        [5.45, 4.05, 1.4], [5.20, 4.48, 1.4],  # 60°
        [6.20, 4.25, 1.4], [6.20, 4.75, 1.4],  # 90°
        [6.95, 4.05, 1.4], [7.20, 4.48, 1.4],  # 120°
        [7.50, 3.50, 1.4], [7.93, 3.75, 1.4], [8.80, 4.25, 1.4],  # 150°
        [7.70, 2.75, 1.4], [8.20, 2.75, 1.4], [9.20, 2.75, 1.4],  # 180°
        [7.50, 2.00, 1.4], [7.93, 1.75, 1.4], [8.80, 1.25, 1.4],  # 210°
        [6.95, 1.45, 1.4], [7.20, 1.02, 1.4],  # 240°
        [6.20, 1.25, 1.4], [6.20, 0.75, 1.4],  # 270°
        [5.45, 1.45, 1.4], [5.20, 1.02, 1.4],  # 300°
        [4.90, 2.00, 1.4], [4.47, 1.75, 1.4], [3.60, 1.25, 1.4],  # 330°
      ]
    seats: 1
    poses: 1
    snr_db: 20
    noise:  # with the frequency response that the lab's omnidirectional loudspeaker has in lab-hard
      - {sound: pink, position: [9.3, 0.87, 1.4], octave_db: &response [1, 4, 0, -3, -3.5, -4, -5]}
      - {sound: pink, position: [9.3, 4.5, 1.4], octave_db: *response}
      - {sound: pink, position: [0.55, 4.72, 1.4], octave_db: *response}
      - {sound: pink, position: [0.68, 1.07, 1.4], octave_db: *response}
      - {sound: sensor, level_db: -12}
  lab-soft-specular: {like: lab-hard-specular, summary: lab-soft by the plain image method, t60: 0.45}
  lab-hard-real:
    like: lab-hard-specular
    summary: lab-hard with loudspeakers, scattering walls, air and unequal microphones
    octave_t60: [0.46, 0.72, 0.74, 0.69, 0.65, 0.59, 0.46]
    scattering: 0.3
    air: true
    array: {gains_db: [0, 0, 0, 0, 0, 0, 9], ripple_db: 1, phase_spread_deg: 3}
    talker: {directivity: loudspeaker}
  lab-soft-real:
    like: lab-hard-real
    summary: lab-soft likewise. Only the T60 differs from lab-hard-real
    t60: 0.45
    octave_t60: [0.49, 0.55, 0.51, 0.45, 0.37, 0.27, 0.2]

recipes:
  realism:
    summary: The simulator against a measured room
    tables:
      soft:
        title: Absorbing walls, on which no setting was chosen
        conditions: [lab-soft, lab-soft-real, lab-soft-specular]
        models: [tri3]
        systems: [mic1, das, wpe+mvdr]
        against: mic1
        across: condition
        acoustics: true
      hard:
        title: Hard walls, on which the simulator's settings were chosen
        conditions: [lab-hard, lab-hard-real, lab-hard-specular]
        models: [tri3]
        systems: [mic1, das, wpe+mvdr]
        against: mic1
        across: condition
        acoustics: true
