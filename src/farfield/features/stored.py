"""Reading back what the stage `features` has written, for training."""

from collections.abc import Iterator
from pathlib import Path

from farfield.features.frontend import Static
from farfield.features.options import FeatureOptions, read_feature_options
from farfield.io.archive import read_entry
from farfield.io.text import read_table


def stored_options(folder: Path) -> FeatureOptions:
    return read_feature_options(next(folder.glob("*.conf")))


def stored_features(folder: Path) -> Iterator[tuple[str, dict[str, Static]]]:
    """Each speaker's utterances that have frames."""
    features, nonsilent, speakers = (read_table(folder / name) for name in ("feats.scp", "vad.scp", "utt2spk"))
    keys: dict[str, list[str]] = {}
    for key, entry in speakers.items():
        keys.setdefault(entry.value, []).append(key)
    for speaker in sorted(keys):
        statics = {
            key: Static(read_entry(features[key]), read_entry(nonsilent[key]) > 0) for key in sorted(keys[speaker])
        }
        if usable := {key: static for key, static in statics.items() if static.nonsilent.any()}:
            yield speaker, usable
