"""One talker among other voices and real noise, judged by Parakeet. The tables are in config/hard-rooms.yaml.

1. Nothing is trained. The rule `fetch` downloads and pins the recogniser (steps/train.smk).
2. One sentence of each test speaker is set aside as a sample of their voice (steps/data.smk).
3. The others are played in seven rooms, beside voices from outside the test set, and go through each front end
   (steps/audio.smk).
4. The recogniser decodes them, and both its words and the references are normalised for scoring (steps/decode.smk).
"""


rule:
    name:
        "hard-rooms"
    localrule: True
    input:
        PLAN.results("hard-rooms"),
