"""A model as the configuration gives it."""

from dataclasses import dataclass, field
from typing import Literal

from farfield.hmm.training_options import TrainingOptions
from farfield.io.settings import require


@dataclass(frozen=True)
class Copy:
    """The training set in a condition, after some audio steps. `matched` is the condition of the test."""

    condition: str = "clean"
    system: str = "mic1"


@dataclass(frozen=True)
class ModelConfig:
    summary: str = ""
    kind: Literal["phones", "words"] = "phones"
    parent: str | None = None  # the model whose alignments start the training
    same_as: str | None = None  # takes that model's Gaussians, under another language model
    task: str = ""  # trains on the words that this task cuts
    copies: tuple[Copy, ...] = (Copy(),)
    features: str = "mfcc"  # a file of conf/
    guide_features: str | None = None  # whole-word models: the features of Baum-Welch
    cmn: Literal["speaker", "utterance", "running", "none"] = "speaker"
    peak_energy: bool = False
    static_energy: bool = True  # false keeps only the derivatives of the first feature
    deltas: int = 2
    variance_floor: float = 0.01  # whole-word models: a share of the variance of all frames
    training: TrainingOptions = field(default_factory=TrainingOptions)
    language_model: str = "corpus"  # or flat, bigram, trigram, word-pair, one-word, or a file
    decode: dict[str, str] = field(default_factory=dict)  # overrides conf/decode.conf

    def __post_init__(self) -> None:
        require(bool(self.copies), "copies", "a model needs at least one copy of the training set.")
        require(0 <= self.deltas <= 3, "deltas", "must be from 0 to 3.")
        require(self.variance_floor > 0, "variance_floor", "must be above 0.")
        require(
            self.parent is not None or not (self.training.leaves or self.training.lda or self.training.sat),
            "training",
            "leaves, lda and sat need a parent.",
        )
        require(self.language_model != "one-word" or bool(self.task), "language_model", "one-word needs a task.")
