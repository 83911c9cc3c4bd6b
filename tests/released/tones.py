"""A corpus of two "words" that are tones. It is the same on every machine, so no audio has to be stored."""

import wave

import numpy as np

HERTZ = {"LO": (400, 700), "HI": (1800, 2600)}


def write_corpus(folder):
    for part, speakers in (("train", range(4)), ("dev", (4, 5)), ("test", (6, 7))):
        (folder / part).mkdir(parents=True)
        tables = {"wav.scp": "", "text": "", "utt2spk": ""}
        for key, speaker, number in ((f"s{s}-{n}", s, n) for s in speakers for n in range(4)):
            words = [list(HERTZ)[(number + speaker) >> bit & 1] for bit in range(3)]
            with wave.open(str(folder / part / f"{key}.wav"), "wb") as file:
                file.setparams((1, 2, 8000, 0, "NONE", ""))
                file.writeframes(_samples(words, 10 * speaker + number).tobytes())
            for name, value in (("wav.scp", f"{key}.wav"), ("text", " ".join(words)), ("utt2spk", f"s{speaker}")):
                tables[name] += f"{key} {value}\n"
        for name, content in tables.items():
            (folder / part / name).write_text(content)


def _samples(words, seed):
    """Square waves and noise in whole numbers, which no library's rounding can change."""
    pause, time = np.zeros(1200, int), np.arange(1200)
    parts = [pause]
    for word in words:
        parts += [*((2 * (hertz + seed) * time // 8000 % 2 * 2 - 1) * 3000 for hertz in HERTZ[word]), pause]
    samples = np.concatenate(parts)
    return (samples + np.random.RandomState(seed).randint(-200, 200, len(samples))).astype("<i2")
