"""Live recognition on simulated time. The tables are in config/live.yaml.

1. The test set is simulated in a measured room, without and with loud noise, and in an office (steps/audio.smk).
2. `best` gets each speaker's utterances together, with their true ends. A system that starts with `live` gets them
   as one stream, and never hears ahead (steps/decode.smk).
3. The report has the WERs, and the delay of the phrases.
"""


rule live:
    localrule: True
    input:
        PLAN.results("live"),
