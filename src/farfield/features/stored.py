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


class StoredFeatures:
    """The static features of a folder with feats.scp, vad.scp and utt2spk. Speakers and utterances are sorted."""

    def __init__(self, folder: Path) -> None:
        self._feats_scp = read_table(folder / "feats.scp")
        self._vad_scp = read_table(folder / "vad.scp")
        self._spk2utt: dict[str, list[str]] = {}
        for key, line in sorted(read_table(folder / "utt2spk").items()):
            self._spk2utt.setdefault(line.value, []).append(key)
        self.speakers = sorted(self._spk2utt)

    def of(self, speaker: str) -> dict[str, Static]:
        """By utterance id. An utterance that is empty or all digital silence is left out."""
        statics = {}
        for key in self._spk2utt[speaker]:
            nonsilent = read_entry(self._vad_scp[key]) > 0
            if nonsilent.any():
                statics[key] = Static(read_entry(self._feats_scp[key]), nonsilent)
        return statics


def stored_features(folder: Path) -> Iterator[tuple[str, dict[str, Static]]]:
    """Each speaker who has any, with their `StoredFeatures`."""
    features = StoredFeatures(folder)
    for speaker in features.speakers:
        if statics := features.of(speaker):
            yield speaker, statics
