conditions:
  meeting-lab:
    like: lab
    summary: meetings of 2 to 4 talkers with 20 % overlap, in R3VIVAL's measured lab with 6 microphones, at 20 dB SNR
    channels: 6
    meeting: {fewest: 2, talkers: 4, count: 10, seconds: 120, overlap: 0.2}
  meeting-office:
    summary: the same in a realistic simulated office, with people around a ReSpeaker of 6 microphones
    size: [6.5, 4.8, 2.9]
    t60: 0.5
    scattering: 0.3
    air: true
    array: {centre: [3.1, 2.3, 0.8], preset: respeaker-6, ripple_db: 1, phase_spread_deg: 3}
    talker: {position: [4.5, 2.3, 1.2], directivity: head, turn_deg: 45, sway: 0.02}
    snr_db: 20
    noise: [{sound: pink, position: [0.5, 4.2, 0.6]}, {sound: pink}, {sound: sensor, level_db: -15}]
    meeting: {fewest: 2, talkers: 4, count: 6, seconds: 120, overlap: 0.2}
  # Meetings as people hold them: AMI's turns, from talkers who sway, and who lean and turn from one turn to the next.
  conversation:
    like: meeting-office
    seed: conversation-anew
    summary: conversations of 2 to 4 talkers with AMI's turns, in the realistic office, around 6 microphones
    talker: {spread: 0.08}
    meeting: {turns: conversation, count: 10, overlap: 0.13, poses: 4}
  conversation-one-channel: {like: conversation, summary: the same with one microphone, array: {count: 1}}
  conversation-headsets: {like: conversation, summary: the dry speech of conversation, meeting: {headsets: true}}
  conversation-lab: {like: meeting-lab, seed: conversation-lab, summary: such conversations in the measured lab, meeting: {turns: conversation, count: 6, overlap: 0.13}}
  conversation-lively: {like: conversation, seed: conversation-lively, summary: a minute of 3 talkers with 40 % overlap, meeting: {fewest: null, talkers: 3, seconds: 60, overlap: 0.4}}
  conversation-held: {like: conversation, seed: conversation-held, summary: the array is held in a hand, array: {spread: 0.05}, meeting: {count: 4}}
  conversation-quiet: {like: conversation, seed: conversation-quiet, summary: one of 4 talkers speaks only twice in ten minutes or until the others run out of words, meeting: {fewest: null, count: 3, seconds: 600, quiet_turns: 2}}
  monologue: {like: conversation, seed: monologue, summary: one talker who sways and turns, meeting: {fewest: null, talkers: 1, count: null, seconds: 30}}
  meeting-headsets: {like: meeting-lab, summary: the dry speech of meeting-lab, meeting: {headsets: true}}
  meeting-short: {like: meeting-lab, seed: meeting-short, summary: short meetings for sweeps, meeting: {fewest: null, talkers: 3, count: 4, seconds: 60}}
  meeting-brief: {like: meeting-short, seed: meeting-brief, summary: "ten such meetings, drawn afresh", meeting: {count: 10}}
  meeting-moving: {like: meeting-lab, seed: meeting-moving, summary: one of 4 talkers changes seat, meeting: {fewest: 4, count: 6, seat_changes: 1}}
  meeting-noisy: {like: meeting-lab, seed: meeting-noisy, summary: 4 talkers at 5 dB SNR, snr_db: 5, meeting: {fewest: 4, count: 6}}
  meeting-in-line: {like: meeting-lab, seed: meeting-in-line, summary: 2 of 4 talkers are on one bearing, meeting: {fewest: 4, count: 6, bearings: shared}}

recipes:
  meetings:
    summary: Who said what, from one array
    corpora: librispeech
    tables:
      main:
        title: Conversations of 2 to 4 talkers, with AMI's turns
        conditions: conversation
        models: parakeet
        normalise: english
        systems: [gss, diarize+gss]
        also:
          - {conditions: conversation-one-channel, systems: diarize}
          - {conditions: conversation-headsets, systems: mic1}
        against: conversation-headsets
      conversations:
        title: In a measured room, with a hand-held array, with a quiet talker, and with 40 % overlap
        conditions: [conversation-lab, conversation-held, conversation-quiet, conversation-lively]
        models: whisper-base.en
        normalise: english
        systems: diarize+gss
      read:
        title: Long read turns of 2 to 4 talkers, with 20 % overlap
        conditions: meeting-lab
        models: parakeet
        normalise: english
        systems: [mic1, diarize+gss]
        also: [{conditions: meeting-headsets, systems: mic1}]
        against: meeting-headsets
      hard:
        title: Read turns where places alone fail
        conditions: [meeting-moving, meeting-noisy, meeting-in-line]
        models: whisper-base.en
        normalise: english
        systems: diarize+gss
      simulated:
        title: Read turns in a simulated office, where the talkers sway
        conditions: meeting-office
        models: whisper-base.en
        normalise: english
        systems: diarize+gss
      overlap:
        title: Against the share of overlap, with 3 talkers
        conditions: "meeting-brief@meeting.overlap=0,0.4"
        models: whisper-base.en
        normalise: english
        systems: diarize+gss
      talkers:
        title: Against the number of talkers
        conditions: "meeting-brief@meeting.count=4@meeting.talkers=2,6"
        models: whisper-base.en
        normalise: english
        systems: diarize+gss
      alone:
        title: One talker who sways and turns
        conditions: monologue
        models: whisper-base.en
        normalise: english
        systems: diarize+gss
