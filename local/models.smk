"""The recogniser on close-talk speech, as in Kaldi's egs/an4/s5. The sizes are in config/models.yaml.

1. Each model starts from the alignments of the one before (steps/train.smk): `mono`, `tri1` with deltas, `tri2`
   with LDA and MLLT, and `tri3` with speaker-adaptive training. The last two also hear the speech at 0.9 and 1.1
   times its speed. On LibriSpeech, the network `tdnn` then learns the alignments of `tri3`.
2. Each gets a graph of the corpus's language model, and weights that are chosen on development speakers.
3. They decode the test set (steps/decode.smk): by speaker, with a bigram, and with each utterance on its own.
"""


rule models:
    localrule: True
    input:
        PLAN.results("models"),
