"""Copy the tables and the picture of the docs from a run: `python docs/update_results.py exp/CORPUS`.

A table stands between the comments `<!-- RECIPE/TABLE -->` and `<!-- end -->`. Those of recipes that have
not run stay as they are.
"""

import re
import shutil
import sys
from pathlib import Path

DOCS = Path(__file__).resolve().parent
PICTURE = "adaptation/figures/table1.png"


def table(corpus: Path, recipe: str, name: str) -> str:
    text = (corpus / recipe / "results.md").read_text(encoding="utf-8")
    found = re.search(rf"^## {re.escape(name)}(?::.*)?\n\n((?:\|.*\n)+(?:\n[^#\n].*\n)?)", text, re.MULTILINE)
    if found is None:
        sys.exit(f"error: {corpus / recipe}/results.md has no table {name}.")
    return found[1]


def main(corpus: Path) -> None:
    def filled(block: re.Match[str]) -> str:
        if not (corpus / block[1] / "results.md").exists():
            return block[0]
        return f"<!-- {block[1]}/{block[2]} -->\n{table(corpus, block[1], block[2])}<!-- end -->"

    for page in (DOCS / "results.md", DOCS.parent / "README.md"):
        text = page.read_text(encoding="utf-8")
        page.write_text(re.sub(r"<!-- ([\w-]+)/([\w-]+) -->\n.*?<!-- end -->", filled, text, flags=re.DOTALL), "utf-8")
    if (corpus / PICTURE).exists():
        shutil.copy(corpus / PICTURE, DOCS / "images/adaptation.png")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
