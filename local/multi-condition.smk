"""Three multi-condition models, side by side. The tables, `multi-real` and `tdnn` are in config/real-rooms.yaml.

1. The GMM-HMMs start from `tri2`, and hear the training set in random rooms (steps/train.smk). Those of `multi-real` are
   realistic, and it hears far speech raw, through `das` and through `wpe+mvdr`.
2. The network `tdnn` learns the alignments of `multi-real`, in its rooms and in new ones. It needs the extra `neural`.
3. All decode the same test audio behind each front end (steps/decode.smk).
"""


rule:
    name:
        "multi-condition"
    localrule: True
    input:
        PLAN.results("multi-condition"),
