"""The stage `learn`: the function `train` of a user's step or model."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from farfield.chain.user_code import call_function, keyword_parameters, load_target, option_values
from farfield.errors import InputError
from farfield.io.stamp import JOB_IDENTITY
from farfield.neural.checkpoints import Checkpoints, seed_everything, use_threads
from farfield.neural.options import OwnTraining
from farfield.settings.parsing import parse
from farfield.stages.mixture_set import MixtureSet, mixture_set


class Training:
    """What a user's function is given. It writes its weights into `folder`."""

    def __init__(self, train: MixtureSet, dev: MixtureSet, spec: OwnTraining, checkpoints: Checkpoints) -> None:
        self.train = train
        self.dev = dev
        self.folder = checkpoints.files
        self.device = spec.device
        self.threads = spec.threads
        self._checkpoints = checkpoints

    def epochs(self, count: int, *stateful: Any) -> Iterator[int]:
        """As `Checkpoints.epochs`. Each also gets its own draw of `train`, while `dev` stays as it is."""
        for epoch in self._checkpoints.epochs(count, *stateful):
            self.train.set_epoch(epoch)
            yield epoch

    def log(self, **values: float) -> None:
        """Add a point to the curve that the report shows."""
        self._checkpoints.log(**values)


def learn(folder: Path, training: dict[str, Any], train: dict[str, Any], dev: dict[str, Any]) -> None:
    """`training` has the fields of an `OwnTraining`, and `train` and `dev` are as `mixture_set` takes them."""
    spec = parse(OwnTraining, training)
    use_threads(spec.threads)
    function = load_target(spec.function)
    options = option_values(spec.options, keyword_parameters(function, 1), spec.function)
    checkpoints = Checkpoints(folder, JOB_IDENTITY.get())
    given = Training(mixture_set(train), mixture_set(dev), spec, checkpoints)
    seed_everything(0)
    call_function(partial(function, given, **options), f"the training {spec.function}")
    if not any(checkpoints.files.iterdir()):
        raise InputError(f"{spec.function} wrote nothing. Save the weights in the `folder` of its first argument.")
    checkpoints.finish()
