# The base sizes were chosen by cross-validation over AN4's training speakers. They grow past an hour of speech.
models:
  mono:
    summary: monophones from a flat start
    training: {gaussians: 1000, iterations: 14, realignments: 7}
  tri1:
    summary: triphones with deltas
    parent: mono
    training: {base_leaves: 300, base_gaussians: 2500, iterations: 14, realignments: 2}
  tri2:
    summary: splicing, LDA and MLLT, with speed perturbation
    parent: tri1
    copies: &speeds [{condition: clean}, {condition: slow}, {condition: fast}]
    training: {base_leaves: 350, base_gaussians: 4500, lda: 40, splice: 4, iterations: 12, realignments: 1}
  tri3:
    summary: speaker-adaptive training with fMLLR
    parent: tri2
    copies: *speeds
    training: {base_leaves: 350, base_gaussians: 4500, sat: true, iterations: 12, realignments: 1}
  tri3-bigram:
    summary: tri3 with a bigram of the training transcripts
    same_as: tri3
    language_model: bigram

# These were chosen on the held-out speakers of dev-clean.
# With hours of speech, copies at other speeds take away 3 % of the errors, and more than double the cost.
on_corpus:
  librispeech:
    models:
      mono: {training: {iterations: 12, realignments: 5}}
      tri1: {training: {iterations: 10, realignments: 1}}
      tri2: {copies: [{condition: clean}], training: {iterations: 10}}
      tri3:
        copies: [{condition: clean}]
        training: {base_leaves: 450, iterations: 26, realignments: 3}
        decode: {lm-weight: 15, word-penalty: 0, beam: 16}
    recipes:
      models: {skip: [language-model, single-utterances]}

recipes:
  models:
    summary: The recogniser on close-talk speech
    tables:
      main:
        title: The four models, with the corpus's language model
        conditions: clean
        models: [mono, tri1, tri2, tri3]
        against: tri1
      network:
        title: A network in the place of the Gaussians, with the same tree and language model
        corpora: [librispeech]
        conditions: clean
        models: [tri2, tri3, tdnn]
        against: tri3
      language-model:
        title: A language model estimated from the training transcripts
        conditions: clean
        models: [tri3, tri3-bigram]
        against: tri3
      single-utterances:
        title: Each utterance as its own speaker
        conditions: clean
        systems: per-utterance
        models: [tri1, tri3]
        against: tri1
