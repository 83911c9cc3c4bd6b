"""MAP and MLLR for hands-free recognition (Giuliani, Matassoni, Omologo and Svaizer).

The rooms and the tables are in config/adaptation.yaml, and the method in src/farfield/adapt/.

1. For the trials, the speakers are dealt into four folds, so that each is tested once (`fold` in steps/data.smk).
2. The phone models `phones` are trained on close-talk speech (`train_mono` in steps/train.smk).
3. Some of each test speaker's utterances are set aside for enrolment (`split_enrolment` in steps/data.smk).
4. Both kinds of speech are simulated in an office, with the talker at 1.5 m and at 2.5 m (steps/audio.smk). The
   enrolment speech is from another day, and so from a slightly different place.
5. Each decode adapts the model to a speaker, and recognises that speaker's other utterances (steps/decode.smk).
   The transforms are stored in its parameters.ark.

The trials `digits` and `sentences` use models from LibriSpeech: see docs/papers/adaptation.md.
"""


rule adaptation:
    localrule: True
    input:
        PLAN.results("adaptation"),
