"""The settings of trainings, as the configuration gives them. Nothing here imports PyTorch."""

from dataclasses import dataclass, field
from typing import Any

from farfield.settings.parsing import require

_HOURS_HEARD = 60
_FEWEST_EPOCHS, _MOST_EPOCHS = 4, 100


@dataclass(frozen=True, kw_only=True)
class Resources:
    """What a training asks of the machine, or of a cluster's scheduler. Threads and GPUs change its rounding."""

    threads: int = 1
    gpus: int = 0
    mem_mb: int = 4000
    minutes: int = 1440

    def __post_init__(self) -> None:
        for key in ("threads", "mem_mb", "minutes"):
            require(getattr(self, key) >= 1, key, "must be at least 1.")
        require(self.gpus >= 0, "gpus", "cannot be negative.")

    @property
    def device(self) -> str:
        """As PyTorch names it."""
        return "cuda" if self.gpus else "cpu"


@dataclass(frozen=True, kw_only=True)
class OwnTraining(Resources):
    """The key `train` of a user's step or model. `options` are the further arguments of `function`."""

    function: str
    conditions: tuple[str, ...] = ("clean",)
    stored: bool = False  # one draw is written to disk, in the place of a new one in each epoch
    options: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(":" in self.function, "function", 'write "file.py:name" or "module:name".')
        require(bool(self.conditions), "conditions", "a training needs at least one condition.")


@dataclass(frozen=True, kw_only=True)
class NetworkOptions(Resources):
    """The key `network` of a hybrid model."""

    width: int = 256
    layers: int = 11  # beside the first and the last
    epochs: int | None = None  # by default as many as make `_HOURS_HEARD`
    learning_rate: float = 0.003  # at its peak
    weight_decay: float = 0.3
    augmentation: float = 1.0  # scales the warping, colouring and masking of the features

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("width", "layers"):
            require(getattr(self, key) >= 1, key, "must be at least 1.")
        require(self.epochs is None or self.epochs >= 1, "epochs", "must be at least 1.")
        require(self.learning_rate > 0, "learning_rate", "must be above 0.")
        require(self.weight_decay >= 0, "weight_decay", "cannot be negative.")
        require(0 <= self.augmentation <= 3, "augmentation", "must be from 0 to 3.")

    def epochs_for(self, hours: float) -> int:
        """For a training set of this length."""
        return self.epochs or min(max(round(_HOURS_HEARD / max(hours, 1e-6)), _FEWEST_EPOCHS), _MOST_EPOCHS)
