# Every YAML file under config/ is read, and they are merged key by key. A config/ in the work folder
# overrides these, and --config and --set override both. docs/configuration.md lists the keys.
corpus: demo

conditions:
  clean: {kind: clean, summary: the close-talk speech itself}
  slow: {kind: speed, speed: 0.9, summary: slowed down for training}
  fast: {kind: speed, speed: 1.1, summary: sped up for training}

tasks:
  enrol-10s:
    summary: about 10 s of each speaker's speech is set aside for enrolment
    seconds: 10
  words:
    summary: isolated digits, cut by forced alignment
    kind: words
    calibration: other-words
  other-words: {kind: words, pick: others, limit: 200, summary: words that are not digits}
  all-words: {kind: words, pick: all, summary: every word on its own}
