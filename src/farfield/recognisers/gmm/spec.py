"""GMM-HMMs: those that a recipe trains, and model dirs that farfield or Kaldi has made before."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from farfield.chain.entry import System
from farfield.recognisers.gmm.config import ModelConfig
from farfield.recognisers.spec import ModelSpec
from farfield.scoring.normalise import Normaliser

if TYPE_CHECKING:
    from farfield.recognisers.gmm.recogniser import HmmRecogniser


@dataclass(frozen=True, kw_only=True)
class _Gmm(ModelSpec):
    abilities = frozenset({"gmm", "times", "lattices"})

    @property
    def default_normaliser(self) -> Normaliser:
        """It writes the words of its lexicon, in which the references are spelled too."""
        return "none"


@dataclass(frozen=True, kw_only=True)
class GmmFolder(_Gmm):
    """A model dir. One from Kaldi needs the file of its `feature_config`, and may have its `graph` elsewhere."""

    folder: str
    feature_config: str | None = None
    graph: str | None = None

    @classmethod
    def keys_for(cls, name: str) -> dict[str, str] | None:
        is_checkpoint = Path(name, "config.json").exists() and not Path(name, "final.mdl").exists()
        return {"folder": name} if Path(name).is_dir() and not is_checkpoint else None

    def calibrated_system(self) -> str:
        """The system that `farfield calibrate` made this dir for, or nothing."""
        from farfield.hmm.acoustic_dir import read_manifest

        manifest = read_manifest(Path(self.folder))
        return manifest.system if manifest else ""

    def files(self) -> list[Path]:
        folders = [Path(self.folder), *(Path(self.folder).glob("graph*") if self.graph is None else [Path(self.graph)])]
        paths = [path for folder in folders for path in sorted(folder.glob("*")) if path.is_file()]
        return [*paths, *([Path(self.feature_config)] if self.feature_config else [])]

    def load(self, steps: System = (), *, cores: int = 1) -> "HmmRecogniser":
        from farfield.hmm.model_dir import load_model
        from farfield.recognisers.gmm.stored_steps import recogniser_for

        features = Path(self.feature_config) if self.feature_config else None
        graph = Path(self.graph) if self.graph else None
        return recogniser_for(load_model(Path(self.folder), features=features, graph=graph), steps)


@dataclass(frozen=True, kw_only=True)
class TrainedGmm(ModelConfig, _Gmm):
    """A model that is trained on the corpus. Its keys are those of `ModelConfig`."""

    rules = ("train", "graph")

    def last_stage(self, models: Mapping[str, "TrainedGmm"]) -> str:
        """Kaldi's name for its kind of training, which decides the files that it writes.

        That is `mono`, `deltas`, `lda_mllt` or `sat`, and else `words` or `copy`. `models` has its ancestors.
        """
        if self.same_as:
            return "copy"
        if self.kind == "words":
            return "words"
        if not self._has_lda(models, len(models)):
            return "deltas" if self.parent else "mono"
        return "sat" if self.training.sat else "lda_mllt"

    def _has_lda(self, models: Mapping[str, "TrainedGmm"], generations: int) -> bool:
        """A model with its parent's static features keeps the parent's LDA."""
        parent = models.get(self.parent or "")
        if self.training.lda or parent is None or not generations:
            return bool(self.training.lda)
        alike = all(getattr(self, key) == getattr(parent, key) for key in ("features", "cmn", "peak_energy", "deltas"))
        return alike and parent._has_lda(models, generations - 1)

    @classmethod
    def stored(cls, folder: Path) -> GmmFolder:
        return GmmFolder(folder=str(folder))
