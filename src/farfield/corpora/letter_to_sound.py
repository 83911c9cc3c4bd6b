"""Pronunciations for English words that no dictionary has, from the letter-to-sound rules of eSpeak NG."""

import re

from farfield.corpora.voice import phonemes_of

# eSpeak's American phonemes, as ASCII mnemonics, in the ARPAbet of cmudict.
_ARPABET = {
    **dict.fromkeys(["@", "@2", "@5", "@-", "@#", "V", "a#"], "AH"),
    **dict.fromkeys(["I", "I2", "I#"], "IH"),
    **dict.fromkeys(["A:", "0", "A~"], "AA"),
    **dict.fromkeys(["O:", "O", "O2", "O~"], "AO"),
    **dict.fromkeys(["O@", "o@"], "AO R"),
    **dict.fromkeys(["t", "t#", "t2", "?"], "T"),
    **dict.fromkeys(["a", "aa"], "AE"),
    **dict.fromkeys(["i", "i:", "i::"], "IY"),
    **dict.fromkeys(["3", "3:"], "ER"),
    **dict.fromkeys(["oU", "o", "o:"], "OW"),
    **dict.fromkeys(["E", "e"], "EH"),
    **dict.fromkeys(["k", "x", "C"], "K"),
    **dict.fromkeys(["l", "l#", "L"], "L"),
    **{"U": "UH", "u:": "UW", "eI": "EY", "aI": "AY", "aU": "AW", "OI": "OY", "@L": "AH L", "n-": "AH N"},
    **{"A@": "AA R", "e@": "EH R", "i@3": "IH R", "i@": "IY AH", "U@": "UH R", "aI3": "AY ER", "aI@": "AY AH"},
    **{"tS": "CH", "dZ": "JH", "T": "TH", "D": "DH", "S": "SH", "Z": "ZH", "N": "NG", "h": "HH", "j": "Y"},
    **{letter: letter.upper() for letter in "bdfgmnprsvwz"},
}


def pronounce(word: str) -> tuple[str, ...]:
    """The phones of a word, without stress. It is empty if the word has nothing to say, such as a dash."""
    phones: list[str] = []
    for phoneme in phonemes_of(word.lower()):  # capitals would be spelled out
        for phone in _ARPABET.get(re.sub("[',%=]", "", phoneme), "").split():
            is_said_already = phone == "R" and phones[-1:] in (["R"], ["ER"])  # eSpeak doubles it before a vowel
            if not is_said_already:
                phones.append(phone)
    return tuple(phones)
