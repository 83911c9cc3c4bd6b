"""Hybrid models: the HMMs and the graph of a GMM-HMM, with a network in the place of its Gaussians."""

from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import ClassVar, Literal

from farfield.neural.options import NetworkOptions
from farfield.recognisers.gmm.config import GRAPH_NGRAMS
from farfield.recognisers.gmm.spec import GmmFolder
from farfield.recognisers.spec import Ability, ModelSpec
from farfield.scoring.normalise import Normaliser
from farfield.settings.parsing import require

_ABILITIES: frozenset[Ability] = frozenset({"times", "lattices"})


@dataclass(frozen=True, kw_only=True)
class HybridFolder(GmmFolder):
    """A model dir with a `network.ark`."""

    abilities: ClassVar[frozenset[Ability]] = _ABILITIES


@dataclass(frozen=True, kw_only=True)
class TrainedHybrid(ModelSpec):
    """A network that is trained on the corpus. The keys that it shares with a GMM-HMM mean the same."""

    abilities = _ABILITIES
    rules = ("train", "graph")

    parent: str  # the GMM-HMM that gives the tree, and whose copies of the training set it hears
    network: NetworkOptions
    draws: tuple[str, ...] = ()  # conditions that it hears too, simulated afresh in each epoch
    features: str = "fbank-network"
    cmn: Literal["speaker", "utterance", "running", "none"] = "speaker"
    language_model: str = "corpus"
    graph_ngrams: int = GRAPH_NGRAMS
    decode: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require(self.graph_ngrams >= 0, "graph_ngrams", "cannot be negative.")
        require(self.language_model != "one-word", "language_model", "one-word needs a task, which a network lacks.")

    @property
    def default_normaliser(self) -> Normaliser:
        return "none"

    @property
    def lacking_extra(self) -> str:
        return "" if find_spec("torch") else "neural"

    @classmethod
    def stored(cls, folder: Path) -> HybridFolder:
        return HybridFolder(folder=str(folder))
