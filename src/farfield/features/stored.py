"""Reading back what the stage `features` has written, for training."""

from collections.abc import Iterator
from pathlib import Path

from farfield.features.frontend import Static
from farfield.features.options import FeatureOptions, read_feature_options
from farfield.io.archive import read_entry
from farfield.io.text import read_table


def stored_options(folder: Path) -> FeatureOptions:
    """The options that the features were made with, from the folder's one .conf file, such as mfcc.conf."""
    return read_feature_options(next(folder.glob("*.conf")))


def stored_features(folder: Path) -> Iterator[tuple[str, dict[str, Static]]]:
    """Each speaker, with their static features by utterance id, from feats.scp, vad.scp and utt2spk.

    Speakers and utterances are sorted. An utterance that is empty or all digital silence is left out, and so is a
    speaker who has no other.
    """
    feats_scp = read_table(folder / "feats.scp")
    vad_scp = read_table(folder / "vad.scp")
    spk2utt: dict[str, list[str]] = {}
    for key, line in read_table(folder / "utt2spk").items():
        spk2utt.setdefault(line.value, []).append(key)

    for speaker in sorted(spk2utt):
        statics = {}
        for key in sorted(spk2utt[speaker]):
            features = read_entry(feats_scp[key])
            nonsilent = read_entry(vad_scp[key]) > 0
            if nonsilent.any():
                statics[key] = Static(features, nonsilent)
        if statics:
            yield speaker, statics
