"""Where each rule writes. A finished job leaves a record of itself there, its stamp `<rule>.json`."""

import re
from pathlib import Path

# What `farfield run --from` can name. Several rules may belong to one stage.
STAGES = ("data", "simulate", "enhance", "features", "train", "decode", "score", "report")

# The folder of each rule, with Snakemake's wildcards in braces.
FOLDERS = {
    "data": "data/{base}",
    "lang": "data/{base}/lang",
    "fold": "data/{base}/folds{folds}/{fold}",
    "cut": "data/{corpus}/{part}-{task}",
    "split": "data/{corpus}/splits/{part}-{task}_{condition}",
    "simulate": "data/{corpus}/{set}_{condition}",
    "mixtures": "data/{corpus}/mixtures/{set}_{condition}",
    "enhance": "exp/{corpus}/enhanced/{set}_{condition}/{system}",
    "features": "exp/{corpus}/features/{set}_{condition}/{conf}/{system}",
    "train": "exp/{corpus}/{model}",
    "learn": "exp/{corpus}/trained/{owner}/{name}",
    "fetch": "exp/{corpus}/{model}",
    "graph": "exp/{corpus}/{model}/graph",
    "prepare": "exp/{corpus}/{model}/steps/{name}",
    "measure": "exp/{corpus}/{model}/steps/{name}/{set}_{condition}/{system}",
    "decode": "exp/{corpus}/{model}/decode/{set}/{condition}/{system}",
    "score": "exp/{corpus}/{model}/decode/{set}/{condition}/{system}",
    "signal": "exp/{corpus}/enhanced/{set}_{condition}/{system}/{reference}/{metrics}",
    "figure": "exp/{base}/{recipe}/figures/{name}",
    "report": "exp/{base}/{recipe}",
    "shard": "{parent}/split{shards}/{shard}",
}

NAME = r"[A-Za-z0-9][\w.-]*"
# The regular expression of each wildcard.
WILDCARDS = {
    "base": NAME,  # a whole corpus: an4
    "corpus": NAME + r"(?:/folds\d+/\d+)?",  # a whole corpus, or one of its folds: an4/folds4/1
    "folds": r"\d+",  # how many there are
    "fold": r"\d+",
    "part": "train|dev|test",
    "task": r"[A-Za-z0-9-]+",
    "set": r"(?:train|dev|test)(?:-[A-Za-z0-9-]+)?",  # a part, with or without a task: test, test-words
    "condition": r"[^/]+",
    "system": r"[^/]+",
    "model": r"[^/]+",
    "conf": NAME,  # a file of conf/, without .conf
    "owner": "step|model",  # of a training
    "name": NAME,  # of a preparation, a figure, or what is trained
    "reference": "early|image|dry",
    "metrics": r"[a-z+-]+",
    "recipe": NAME,
    "parent": r".+",  # the folder of the job that is split into shards
    "shards": r"\d+",  # how many there are
    "shard": r"\d+",
}

STATE = Path(".farfield")  # farfield's own files in the work folder, such as locks and cached hashes
RESPONSE_CACHE = Path("data/responses")  # simulated responses, which any job may compute again


def in_path(name: str) -> str:
    """A model's or system's name as the name of a folder. That of `hf:ORG/NAME` has %2F for its slash."""
    return name.replace("/", "%2F")


def from_path(folder_name: str) -> str:
    """The inverse of `in_path`."""
    return folder_name.replace("%2F", "/")


def rules_for(folder: str) -> list[tuple[str, dict[str, str]]]:
    """Each rule whose pattern in `FOLDERS` fits a folder, with the values that its wildcards take there."""
    rules = []
    for rule, pattern in FOLDERS.items():
        match = re.fullmatch(_as_regex(pattern), folder)
        if match:
            rules.append((rule, match.groupdict()))
    return rules


def _as_regex(pattern: str) -> str:
    """A pattern of `FOLDERS`, with a named group in the place of each `{wildcard}`."""

    def named_group(placeholder: re.Match[str]) -> str:
        wildcard = placeholder[1]
        return f"(?P<{wildcard}>{WILDCARDS[wildcard]})"

    return re.sub(r"{(\w+)}", named_group, pattern)


def home_folder() -> Path:
    """The user's work folder. That is the current one, unless this is the folder of one of its variants."""
    return (STATE / "home").resolve() if (STATE / "home").is_symlink() else Path.cwd().resolve()


def share_folder() -> Path:
    """The folder of the Snakefile, steps/, local/, config/ and conf/: the package's share/, or a checkout's root."""
    package = Path(__file__).resolve().parents[1]
    return package / "share" if (package / "share").is_dir() else package.parents[1]
