"""What the planner and the commands know of a model, whatever its kind."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from farfield.chain.entry import System
from farfield.io import atomic
from farfield.io.text import read_json
from farfield.scoring.normalise import Normaliser
from farfield.settings.parsing import parse

if TYPE_CHECKING:
    from farfield.chain.recogniser import Recogniser

RECOGNISER_FILE = "recogniser.json"

Ability = Literal["gmm", "times", "lattices"]
"""`gmm` lets steps use the model's Gaussians and alignments. `times` is that it can say when each word was said, and
`lattices` that it has alternatives to its words.
"""


@dataclass(frozen=True, kw_only=True)
class ModelSpec:
    """A kind of model is a subclass whose fields are its keys in the configuration.

    It defines `load`, and overrides what else differs for it. The planner imports its module, so a heavy
    library is imported only inside `load` and `fetched`.
    """

    abilities: ClassVar[frozenset[Ability]] = frozenset()
    rules: ClassVar[tuple[str, ...]] = ("fetch",)  # the jobs that make the model ready, in their order

    summary: str = ""
    normalise: Normaliser | None = None  # in the place of `default_normaliser`

    @property
    def takes_all_channels(self) -> bool:
        """Whether it has its own way with an array, so that no front end should come first by default."""
        return False

    @classmethod
    def keys_for(cls, name: str) -> dict[str, str] | None:
        """The keys of the model that a name stands for with no configuration, or None if it is not of this kind."""
        return None

    @classmethod
    def built_in(cls) -> dict[str, str]:
        """The names that `keys_for` knows, with a summary of each."""
        return {}

    @property
    def default_normaliser(self) -> Normaliser:
        """How its words and the references are spelled for scoring."""
        return "english"

    @property
    def mem_mb(self) -> int:
        """The memory of a job that recognises with this model."""
        return 2000

    @property
    def cpu_s_a_second(self) -> float | None:
        """What a second of speech costs to recognise, on the processor of `workflow.costs`, where that is known."""
        return None

    @property
    def lacking_extra(self) -> str:
        """The name of an extra that its jobs need, and that is not installed."""
        return ""

    def download_mb(self) -> int | None:
        """What `fetched` would still download. None is an unknown amount."""
        return 0

    def files(self) -> list[Path]:
        """The user's files whose content the results depend on."""
        return []

    def functions(self) -> tuple[str, ...]:
        """The user's functions that it runs, as "file.py:name" or "module:name"."""
        return ()

    def fetched(self, *, download: bool) -> Self:
        """Get all that `load` needs. The result is pinned, so that it means the same model at any later time."""
        return self

    def load(self, steps: System = (), *, cores: int = 1) -> "Recogniser":
        """The recogniser, with what `steps` need of it. It may keep `cores` cores busy."""
        raise NotImplementedError

    def store(self, folder: Path, fingerprint: str) -> None:
        """Write the keys into the model's folder under `exp/`, with a hash of `files`."""
        atomic.write_json(folder / RECOGNISER_FILE, {"keys": asdict(self), "fingerprint": fingerprint})

    @classmethod
    def stored(cls, folder: Path) -> "ModelSpec":
        """The model whose jobs have filled a folder under `exp/`."""
        content: Any = read_json(folder / RECOGNISER_FILE)
        return parse(cls, content["keys"], str(folder / RECOGNISER_FILE))
