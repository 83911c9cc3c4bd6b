"""Copy the tables and the pictures of the docs from a run: `python docs/update_results.py exp/CORPUS`.

A table stands between the comments `<!-- RECIPE/TABLE -->` and `<!-- end -->`. With `<!-- RECIPE/TABLE: 5 -->` it
keeps only its first 5 columns. One that the run lacks stays as it is. So do the tables `claims` and `causes/RECIPE`,
until the trials of all claims are in `exp/`.
"""

import re
import sys
from pathlib import Path

from claims import causes_table, claims_table, read_claims
from curves import read_curves

DOCS = Path(__file__).resolve().parent
BLOCK = r"<!-- (claims|[\w-]+/[\w-]+)(?:: (\d+))? -->\n.*?<!-- end -->"


def table(corpus: Path, recipe: str, name: str) -> str | None:
    if not (corpus / recipe / "results.md").exists():
        return None
    text = (corpus / recipe / "results.md").read_text(encoding="utf-8")
    found = re.search(rf"^## {re.escape(name)}(?::.*)?\n\n((?:\|.*\n)+(?:\n[^#\n].*\n)?)", text, re.MULTILINE)
    return found[1] if found else None


def is_in(exp: Path, name: str) -> bool:
    """Whether the table `corpus/recipe/table` has been made."""
    corpus, recipe, table_name = name.split("/")
    return table(exp / corpus, recipe, table_name) is not None


def first_columns(content: str, count: int) -> str:
    return re.sub(rf"^((?:\|[^|\n]*){{{count}}}\|).*", r"\1", content, flags=re.MULTILINE)


def content_of(name: str, corpus: Path) -> str | None:
    exp, (kind, _, rest) = corpus.parent, name.partition("/")
    if kind not in ("claims", "causes"):
        return table(corpus, kind, rest)
    if not all(is_in(exp, claim.trial) for claim in read_claims()):
        return None
    return claims_table(exp) if kind == "claims" else causes_table(exp, rest)


def main(corpus: Path) -> None:
    def filled(block: re.Match[str]) -> str:
        content = content_of(block[1], corpus)
        print(f"{block[1]}: {'kept' if content is None else 'copied'}")
        if content and block[2]:
            content = first_columns(content, int(block[2]))
        return block[0] if content is None else f"{block[0].splitlines()[0]}\n{content}<!-- end -->"

    pages = DOCS / "results.md", DOCS / "training.md", DOCS.parent / "README.md", *sorted(DOCS.glob("papers/*.md"))
    for page in pages:
        page.write_text(re.sub(BLOCK, filled, page.read_text(encoding="utf-8"), flags=re.DOTALL), "utf-8")
    for curve in read_curves():
        if is_in(corpus.parent, curve.table):
            (DOCS / f"images/{curve.recipe}.png").write_bytes(curve.picture(corpus.parent))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
