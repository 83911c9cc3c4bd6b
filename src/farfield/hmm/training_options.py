"""The size and schedule of one acoustic model."""

from dataclasses import dataclass

from farfield.io.settings import require


@dataclass(frozen=True)
class TrainingOptions:
    gaussians: int = 1000
    leaves: int = 0  # 0 gives monophones
    mixture_size: int = 0  # if set, every pdf grows to this size, and `gaussians` is not used
    iterations: int = 16
    realignments: int = 3
    smoothing: float = 10.0  # frames of its pdf's variance that count toward each Gaussian's
    lda: int = 0  # the dimension after splicing, LDA and MLLT; 0 keeps the front end as it is
    splice: int = 3
    sat: bool = False
    full_covariance: bool = False
    threads: int = 1

    def __post_init__(self) -> None:
        for key in ("gaussians", "iterations", "splice", "threads"):
            require(getattr(self, key) >= 1, key, "must be at least 1.")
        for key in ("leaves", "mixture_size", "realignments", "smoothing", "lda"):
            require(getattr(self, key) >= 0, key, "cannot be negative.")
        require(
            not (self.sat and (self.lda or self.full_covariance)),
            "sat",
            "goes with neither lda nor full_covariance. Take the LDA from a parent.",
        )
