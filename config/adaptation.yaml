# Published figures are 100 minus the paper's word recognition rates.
conditions:
  f150:
    summary: an office, 6 microphones in a line, the talker 1.5 m in front, 12 to 18 dB SNR
    size: [5.5, 3.6, 3.5]
    t60: 0.2
    array: {centre: [2.0, 0.3, 1.4], count: 6, spacing: 0.15}
    talker: {position: [2.0, 1.8, 1.4], session_spread: 0.08, spread: 0.02}
    poses: 2
    snr_db: 15
    snr_spread_db: 3
    noise:
      - {sound: pink, position: [5.0, 0.9, 0.7]}  # two computers
      - {sound: pink, position: [0.5, 3.0, 0.7], level_db: -2}
      - {sound: brown, position: [3.6, 3.3, 3.1], level_db: -2}  # air conditioning
      - {sound: pink, level_db: -6}
      - {sound: sensor, level_db: -15}
    enrolment: f150-day1
  f150-day1: {like: f150, seed: f150-day1, summary: f150 on the day of the adaptation speech}
  l250:
    like: f150
    seed: l250
    summary: the same office, the talker 2.5 m away to one side, 9 to 15 dB SNR
    talker: {position: [3.8, 2.035, 1.4]}
    snr_db: 12
  # At the paper's SNRs our das makes a third of its errors. These were lowered until it made about as many on the
  # development speakers.
  f150-noisy: {like: f150-real, summary: "f150-real at 6 dB SNR", snr_db: 6, enrolment: f150-day1-noisy}
  f150-day1-noisy: {like: f150-day1-real, summary: "f150-day1-real at 6 dB SNR", snr_db: 6, enrolment: f150-day1-noisy}
  l250-noisy: {like: l250-real, summary: "l250-real at 3 dB SNR", snr_db: 3, enrolment: f150-day1-noisy}

tasks:
  enrol-1: {utterances: 1, summary: one utterance of each speaker is set aside for enrolment}
  enrol: {utterances: 7, summary: seven utterances of each speaker are set aside for enrolment}
  enrol-most: {utterances: 20, summary: all but three utterances are set aside (up to twenty)}
  on-topic: {kind: on-topic, summary: digit strings with other digit strings for enrolment}
  off-topic: {kind: off-topic, summary: the same digit strings with speech without digits for enrolment}
  digit-strings: {kind: strings, utterances: 20, summary: "strings of digits alone, with the speaker's other speech for enrolment"}
  enrol-20: {spare: true, utterances: 20, limit: 20, summary: "a sentence of each of 20 speakers, with 20 others for enrolment"}
  enrol-10-spare: {spare: true, utterances: 10, limit: 40, summary: "a sentence of each of 40 speakers, with 10 others for enrolment"}

models:
  phones:
    summary: the adaptation paper's phone models, of 16 Gaussians a state
    features: mfcc-adaptation
    cmn: utterance
    peak_energy: true
    training: {mixture_size: 16, iterations: 18, realignments: 8}
  phones-digits:
    summary: phones with a grammar of digit strings
    same_as: phones
    language_model: digits
    decode: {lm-weight: 10, word-penalty: 0, beam: 30}  # chosen on AN4's development speakers, unadapted
  phones-quick:
    summary: phones with a narrower search, for a large vocabulary
    same_as: phones
    decode: {max-active: 2000, lattice-beam: 5}
  read-phones: {folder: exp/librispeech/phones-digits, summary: phones-digits as trained on LibriSpeech}

recipes:
  adaptation:
    summary: MAP and MLLR for hands-free recognition
    source: >-
      D. Giuliani, M. Matassoni, M. Omologo and P. Svaizer, "Experiments of HMM adaptation for hands-free
      connected digit recognition"
    tables:
      main:
        title: Adaptation at f150, tested at both positions
        note: The paper adapts with 20 sentences, and these rows with 7 utterances.
        task: enrol
        conditions: [f150, l250]
        models: phones
        systems: [mic1, das, das+map-paper, das+map, das+mllr1m, das+mllr1mv, das+mllr8m, das+mllr8mv, das+mllr-unsup, das+mllr-online]
        also: [{conditions: clean, systems: [mic1, mic1+mllr8mv]}]
        against: das
        paper:
          clean mic1: 0.5
          f150 mic1: 47.5
          f150 das: 25.7
          f150 das+map-paper: 4.6
          f150 das+mllr1m: 6.0
          f150 das+mllr1mv: 5.6
          f150 das+mllr8m: 4.6
          f150 das+mllr8mv: 3.8
          l250 mic1: 59.6
          l250 das: 42.8
          l250 das+map-paper: 8.1
          l250 das+mllr1m: 9.7
          l250 das+mllr1mv: 9.8
          l250 das+mllr8m: 7.4
          l250 das+mllr8mv: 6.6
      table1: &amounts
        title: "Table 1: the array at f150, by the number of adaptation utterances"
        task: enrol-most
        conditions: f150
        models: phones
        systems:
          - das
          - das+map-paper@utterances=1,5,10,15,20
          - das+mllr1m@utterances=1,5,10,15,20
          - das+mllr1mv@utterances=1,5,10,15,20
          - das+mllr8m@utterances=1,5,10,15,20
          - das+mllr8mv@utterances=1,5,10,15,20
        against: das
        across: setting
        paper:
          das: 25.7
          das+map-paper: [21.4, 7.2, 6.0, 5.0, 4.6]
          das+mllr1m: [9.6, 6.0, 6.1, 5.9, 6.0]
          das+mllr1mv: [9.5, 5.4, 5.9, 5.8, 5.6]
          das+mllr8m: [9.6, 5.1, 4.4, 4.6, 4.6]
          das+mllr8mv: [9.5, 5.1, 3.9, 3.8, 3.8]
      table2:
        <<: *amounts
        title: "Table 2: the same at l250, adapted at f150"
        conditions: l250
        paper:
          das: 42.8
          das+map-paper: [30.4, 10.1, 8.3, 8.3, 8.1]
          das+mllr1m: [15.4, 9.9, 9.7, 10.1, 9.7]
          das+mllr1mv: [13.3, 9.8, 9.2, 9.1, 9.8]
          das+mllr8m: [15.4, 8.8, 7.4, 7.8, 7.4]
          das+mllr8mv: [13.3, 6.8, 6.3, 6.4, 6.6]
      figure3:
        title: "Figure 3: one microphone and the array at f150"
        note: The paper shows the curves of one microphone only as a picture.
        task: enrol-most
        conditions: f150
        models: phones
        systems:
          - mic1
          - mic1+map-paper@utterances=1,5,10,15,20
          - mic1+mllr1m@utterances=1,5,10,15,20
          - mic1+mllr8m@utterances=1,5,10,15,20
          - das
          - das+map-paper@utterances=1,5,10,15,20
          - das+mllr1m@utterances=1,5,10,15,20
          - das+mllr8m@utterances=1,5,10,15,20
        also: [{conditions: clean, systems: mic1}]
        against: mic1
        across: setting
        paper:
          clean: 0.5
          f150 mic1: 47.5
          das: 25.7
          das+map-paper: [21.4, 7.2, 6.0, 5.0, 4.6]
          das+mllr1m: [9.6, 6.0, 6.1, 5.9, 6.0]
          das+mllr8m: [9.6, 5.1, 4.4, 4.6, 4.6]
      table3:
        title: "Table 3: general against task-specific adaptation speech, on digit strings"
        task: off-topic
        setting: general
        conditions: [f150, l250]
        models: phones
        systems: [mic1+map-paper, mic1+mllr8m, mic1+mllr8mv, das+map-paper, das+mllr8m, das+mllr8mv]
        also: [{task: on-topic, setting: digits}]
        against: general
        across: condition
        paper:
          general mic1+map-paper: [17.1, 19.4]
          general mic1+mllr8m: [14.1, 16.4]
          general mic1+mllr8mv: [10.6, 11.5]
          general das+map-paper: [4.6, 8.1]
          general das+mllr8m: [4.6, 7.4]
          general das+mllr8mv: [3.8, 6.6]
          digits mic1+map-paper: [11.1, 13.5]
          digits mic1+mllr8m: [10.7, 15.7]
          digits mic1+mllr8mv: [6.4, 9.2]
          digits das+map-paper: [2.7, 4.4]
          digits das+mllr8m: [3.3, 7.4]
          digits das+mllr8mv: [2.2, 4.4]
      sessions:
        title: Without enrolment, over each speaker's whole session
        conditions: f150
        models: phones
        systems: [das, das+mllr-unsup, das+mllr-online]
        against: das
      tri1:
        title: The same methods on tri1
        task: enrol
        conditions: f150
        models: tri1
        systems: [das, das+map, das+mllr1m, das+mllr1mv, das+mllr8m, das+mllr8mv, das+mllr-unsup, das+mllr-online]
        against: das
      one-utterance:
        title: The defaults, when there is only one utterance to learn from
        corpora: an4
        folds: 4
        task: enrol-1
        conditions: [clean, f150-real]
        models: tri1
        systems: [das, das+map, das+mllr1m, das+mllr8mv]
        against: das
        across: condition
      digits:
        title: Phone models from read speech, on another corpus's connected digits, as in the paper
        corpora: an4
        folds: 4
        task: digit-strings
        conditions: [f150-noisy, l250-noisy]
        models: read-phones
        note: prior_frames=0 is the paper's plain MLLR.
        systems:
          - mic1
          - das
          - das+map-paper
          - das+mllr1m@prior_frames=0
          - das+mllr8m@prior_frames=0
          - das+mllr8mv@prior_frames=0
          - das+map
          - das+mllr8mv
        also:
          - {conditions: clean, systems: [mic1, mic1+mllr8mv]}
          - {conditions: f150-noisy, systems: [das+map-paper@utterances=2, das+mllr1m@utterances=2@prior_frames=0]}
        against: das
        across: condition
      digits-snr:
        title: The same against the mismatch, from the paper's SNR downward
        corpora: an4
        folds: 4
        task: digit-strings
        conditions: [f150-real, f150-noisy, f150-noisy@snr_db=0]
        models: read-phones
        systems: [das, das+map-paper, das+mllr8mv@prior_frames=0]
        against: das
        across: condition
      digits-amount:
        title: The same against the amount of adaptation speech
        corpora: an4
        folds: 4
        task: digit-strings
        conditions: f150-noisy
        models: read-phones
        systems:
          - das
          - das+map-paper@utterances=1,2,4,8
          - das+mllr1m@prior_frames=0@utterances=1,2,4,8
          - das+mllr8m@prior_frames=0@utterances=1,2,4,8
          - das+mllr8mv@prior_frames=0@utterances=1,2,4,8
          - das+mllr1m@prior_frames=0@min_frames=100@utterances=1,2,4,8
        against: das
        across: setting
      digits-topic:
        title: The same models, adapted with digits or with other speech
        corpora: an4
        folds: 4
        task: off-topic
        setting: general
        conditions: f150-noisy
        models: read-phones
        systems: das+mllr8mv@prior_frames=0
        also:
          - {task: on-topic, setting: digits}
          - {systems: das}
          - {conditions: clean, systems: mic1}
        against: das
      sentences:
        title: By the number of long adaptation sentences
        corpora: librispeech
        note: prior_frames=0 is the paper's plain MLLR. Ten of these sentences have about as many words as its twenty.
        task: enrol-10-spare
        conditions: f150-real
        models: phones-quick
        systems:
          - das
          - das+map-paper@utterances=1,5,10
          - das+mllr1m@prior_frames=0@utterances=1,5,10
          - das+mllr8m@prior_frames=0@utterances=1,5,10
          - das+mllr8mv@prior_frames=0@utterances=1,5,10
          - das+mllr8mv@utterances=1,5,10
        also: [{conditions: clean, systems: [mic1, mic1+mllr1m@utterances=1]}]
        against: das
        across: setting

# The tables for a small vocabulary would take hours there.
on_corpus:
  librispeech:
    recipes:
      adaptation:
        skip: [main, table1, table2, figure3, table3, sessions, tri1]
