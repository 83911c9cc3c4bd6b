"""Checkpoints from the Hugging Face hub, kept in its usual cache. Nothing that could run is fetched."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import huggingface_hub
from huggingface_hub import constants, errors

from farfield.errors import InputError, size_text
from farfield.io.text import read_json
from farfield.recognisers.architectures import needs_transformers
from farfield.runtime import cache_folder, is_writable

_WEIGHTS = "model.safetensors"
_WEIGHTS_INDEX = "model.safetensors.index.json"  # lists the files of a checkpoint that has several
_OPTIONAL_FILES = (
    "generation_config.json",
    "preprocessor_config.json",
    "processor_config.json",
    "tokenizer.json",
    "tokenizer_config.json",
    "special_tokens_map.json",
    "added_tokens.json",
    "vocab.json",
    "merges.txt",
    "sentencepiece.bpe.model",
    "spiece.model",
    "spm_char.model",
    "tokenizer.model",
)


def snapshot(repository: str, revision: str, *, download: bool) -> Path:
    """The folder of a checkpoint in the cache, which is named after its commit.

    A copy that is there is used without asking the network, so a branch stays at the commit that was first
    fetched.
    """
    offline = (
        "fetch it on another machine, copy the folder here, and give that as the model:\n"
        f"  hf download {repository} --revision {revision} --local-dir FOLDER --exclude '*.bin' --exclude '*.h5' "
        "--exclude '*.msgpack'"
    )
    with _explained(repository, revision, offline):
        cached = _cached(repository, revision)
        if cached is not None:
            return cached
        _require_download(repository, download=download)
        return _download(repository, revision)


def hub_file(repository: str, commit: str, name: str, *, download: bool) -> Path:
    """One file of a repository, in the cache."""
    offline = f"run this on another machine, and copy its cache to {_cache()}:\n"
    with _explained(repository, commit, f"{offline}  hf download {repository} {name} --revision {commit}"):
        cached = huggingface_hub.try_to_load_from_cache(repository, name, _cache(), revision=commit)
        if isinstance(cached, str):
            return Path(cached)
        _require_download(repository, download=download)
        print(f"Downloading {repository} into {_cache()}. This is done once.", file=sys.stderr)
        return Path(huggingface_hub.hf_hub_download(repository, name, revision=commit, cache_dir=_cache()))


def _require_download(repository: str, *, download: bool) -> None:
    if not download:
        raise InputError(f"{repository} is not in the cache, and downloads are turned off.")


@contextmanager
def _explained(repository: str, revision: str, offline: str) -> Iterator[None]:
    """Turns the failures of the hub's client into messages. `offline` says how to do without the network."""
    try:
        yield
    except errors.HFValidationError:
        raise InputError(f'"{repository}" is no name on the hub. Write hf:ORG/NAME.') from None
    except InputError:
        raise
    except Exception as error:  # the hub's client passes on those of its HTTP library, which differs between versions
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EACCES, errno.EROFS):
            raise InputError(f"{_cache()} cannot hold {repository}: {error.strerror}. Set HF_HOME.") from None
        if _status(error) in (401, 403, 404):
            raise InputError(
                f"huggingface.co gives no model {repository} at the revision {revision}. Check the name, and "
                "set HF_TOKEN if the model needs a login."
            ) from None
        raise InputError(
            f"Could not download {repository} from huggingface.co ({type(error).__name__}). Check the network, and "
            f"try again.\nTo work offline, {offline}"
        ) from None


def _cache() -> Path:
    usual = Path(constants.HF_HUB_CACHE)
    return usual if usual.is_dir() or is_writable(usual) else cache_folder() / "huggingface"


def _status(error: BaseException) -> int | None:
    """The HTTP status behind a failure. The hub's client wraps a mirror's plain 404 in an error of its own."""
    answer = error if isinstance(error, errors.HfHubHTTPError) else error.__cause__
    return answer.response.status_code if isinstance(answer, errors.HfHubHTTPError) else None


def _cached(repository: str, revision: str) -> Path | None:
    """We fetch the weights last, so a copy that has them is whole. Another program may have left small files out."""
    config = huggingface_hub.try_to_load_from_cache(repository, "config.json", _cache(), revision=revision)
    if not isinstance(config, str):
        return None
    folder = Path(config).parent
    if not needs_transformers(folder):
        choices = [["tokenizer.json"]]
    else:
        choices = [["tokenizer.json", "tokenizer_config.json"], ["preprocessor_config.json", "processor_config.json"]]
    choices += [[name] for name in _weight_files(folder)]
    return folder if all(any((folder / name).exists() for name in names) for names in choices) else None


def _weight_files(folder: Path) -> list[str]:
    if not (folder / _WEIGHTS_INDEX).exists():
        return [_WEIGHTS]
    return sorted(set(read_json(folder / _WEIGHTS_INDEX)["weight_map"].values()))


def _download(repository: str, revision: str) -> Path:
    folder = Path(
        huggingface_hub.hf_hub_download(repository, "config.json", revision=revision, cache_dir=_cache())
    ).parent

    def fetch(name: str) -> bool:
        """Whether the checkpoint has the file. The hub's client shows its progress."""
        try:
            huggingface_hub.hf_hub_download(repository, name, revision=folder.name, cache_dir=_cache())
        except (errors.HfHubHTTPError, errors.LocalEntryNotFoundError) as error:
            if _status(error) != 404:
                raise
            return False
        return True

    for name in (*_OPTIONAL_FILES, _WEIGHTS_INDEX):
        fetch(name)
    size = _size_of(repository, folder)
    print(f"Downloading {repository}{size} into {folder.parents[1]}. This is done once.", file=sys.stderr)
    for name in _weight_files(folder):
        if not name.endswith(".safetensors") or not fetch(name):
            raise InputError(
                f"{repository} has no {_WEIGHTS}. Weights in a .bin or .pt file are pickles, which can run code, "
                "and are never loaded."
            )
    return folder


def _size_of(repository: str, folder: Path) -> str:
    """That of the weights, as a remark, if the hub tells it."""
    urls = (huggingface_hub.hf_hub_url(repository, name, revision=folder.name) for name in _weight_files(folder))
    try:
        size = sum(huggingface_hub.get_hf_file_metadata(url).size or 0 for url in urls)
    except errors.HfHubHTTPError:  # the download will say what is wrong
        return ""
    return f", {size_text(size)}," if size else ""
