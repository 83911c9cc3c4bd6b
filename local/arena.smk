"""Every method in every room. The tables are in config/arena.yaml, and most rooms in the papers' files.

1. `tri3` is trained on close-talk speech. `multi` starts from `tri2`, and also hears the training set in random
   rooms, some through `wpe+mvdr` (steps/train.smk).
2. The test set is simulated in ten conditions, and each front end runs once for both models (steps/audio.smk).
3. Both models decode behind each system (steps/decode.smk). What `rem` learns beforehand is made by the rule of
   local/recursive-em.smk.
"""


rule arena:
    localrule: True
    input:
        PLAN.results("arena"),
