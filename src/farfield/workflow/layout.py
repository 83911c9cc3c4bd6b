"""Where each rule writes. A job's stamp is `<rule>.json` in its folder."""

import re
from pathlib import Path

STAGES = ("data", "simulate", "enhance", "features", "train", "decode", "score", "report")

FOLDERS = {
    "data": "data/{base}",
    "fold": "data/{base}/folds{folds}/{fold}",
    "cut": "data/{corpus}/{part}-{task}",
    "split": "data/{corpus}/splits/{part}-{task}_{condition}",
    "simulate": "data/{corpus}/{set}_{condition}",
    "enhance": "exp/{corpus}/enhanced/{set}_{condition}/{system}",
    "features": "exp/{corpus}/features/{set}_{condition}/{conf}/{system}",
    "train": "exp/{corpus}/{model}",
    "fetch": "exp/{corpus}/{model}",
    "graph": "exp/{corpus}/{model}/graph",
    "prepare": "exp/{corpus}/{model}/steps/{name}",
    "measure": "exp/{corpus}/{model}/steps/{name}/{set}_{condition}/{system}",
    "decode": "exp/{corpus}/{model}/decode/{set}/{condition}/{system}",
    "score": "exp/{corpus}/{model}/decode/{set}/{condition}/{system}",
    "figure": "exp/{base}/{recipe}/figures/{name}",
    "report": "exp/{base}/{recipe}",
    "shard": "{parent}/split{shards}/{shard}",
}

NAME = r"[A-Za-z0-9][\w.-]*"
WILDCARDS = {
    "base": NAME,
    "corpus": NAME + r"(?:/folds\d+/\d+)?",
    "folds": r"\d+",
    "fold": r"\d+",
    "part": "train|dev|test",
    "task": r"[A-Za-z0-9-]+",
    "set": r"(?:train|dev|test)(?:-[A-Za-z0-9-]+)?",
    "condition": r"[^/]+",
    "system": r"[^/]+",
    "model": r"[^/]+",
    "conf": NAME,
    "name": NAME,
    "recipe": NAME,
    "parent": r".+",
    "shards": r"\d+",
    "shard": r"\d+",
}

STATE = Path(".farfield")


def in_path(name: str) -> str:
    """A model's or system's name as the name of a folder. That of `hf:ORG/NAME` has %2F for its slash."""
    return name.replace("/", "%2F")


def from_path(folder_name: str) -> str:
    return folder_name.replace("%2F", "/")


def rules_for(folder: str) -> list[tuple[str, dict[str, str]]]:
    """The rules whose pattern fits a folder, with its wildcards."""
    patterns = {
        rule: re.sub(r"{(\w+)}", lambda found: f"(?P<{found[1]}>{WILDCARDS[found[1]]})", pattern)
        for rule, pattern in FOLDERS.items()
    }
    matches = ((rule, re.fullmatch(pattern, folder)) for rule, pattern in patterns.items())
    return [(rule, match.groupdict()) for rule, match in matches if match]


def share_folder() -> Path:
    """The packaged Snakefile, steps/, local/, config/ and conf/."""
    package = Path(__file__).resolve().parents[1]
    return package / "share" if (package / "share").is_dir() else package.parents[1]
