"""Two multi-condition models, side by side. The tables and `multi-real` are in config/real-rooms.yaml.

1. Both start from `tri2`, and hear the training set in random rooms (steps/train.smk). Those of `multi-real` are
   realistic, and it hears far speech raw, through `das` and through `wpe+mvdr`.
2. Both decode the same test audio behind each front end (steps/decode.smk).
"""


rule:
    name:
        "multi-condition"
    localrule: True
    input:
        PLAN.results("multi-condition"),
