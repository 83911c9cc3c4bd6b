"""One spelling for references and hypotheses, so that recognisers which write differently can be compared.

`basic` and `english` are the normalisers of the Whisper paper (Radford et al., 2023, appendix C), from the
package `whisper-normalizer`. Both drop case, punctuation and words in brackets. `english` also expands
contractions and titles, writes numbers as digits, and uses American spelling.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Literal, get_args

Normaliser = Literal["none", "basic", "english"]
NORMALISERS: tuple[Normaliser, ...] = get_args(Normaliser)
"""From the weakest to the strongest."""


def normalised(words: Sequence[str], normaliser: Normaliser) -> Sequence[str]:
    return words if normaliser == "none" else _text_normaliser(normaliser)(" ".join(words)).split()


@cache
def _text_normaliser(name: Normaliser) -> Callable[[str], str]:
    from whisper_normalizer.basic import BasicTextNormalizer
    from whisper_normalizer.english import EnglishTextNormalizer

    normaliser: Callable[[str], str] = EnglishTextNormalizer() if name == "english" else BasicTextNormalizer()
    return normaliser
