import io
import struct

import numpy as np
import pytest
import soundfile

from farfield.arrays import Audio
from farfield.errors import InputError
from farfield.io.audio import read_audio, write_audio

SAMPLES = np.random.default_rng(0).integers(-9000, 9000, (2, 4000)) / 32768


def encoded(kind="WAV", subtype="PCM_16", samples=SAMPLES, **options):
    content = io.BytesIO()
    soundfile.write(content, samples.T, 16000, format=kind, subtype=subtype, **options)
    return content.getvalue()


def sized(size):
    content = encoded()
    return content[:4] + struct.pack("<I", size) + content[8:40] + struct.pack("<I", size) + content[44:]


def with_chunk(name):
    content = encoded()
    body = content[8:36] + name + struct.pack("<I", 3) + b"abc\0" + content[36:]
    return b"RIFF" + struct.pack("<I", len(body)) + body


def flac_without_length():
    content = bytearray(encoded("FLAC"))
    content[21] &= 0xF0
    content[22:26] = bytes(4)
    return bytes(content)


FORMS = {
    **{subtype: encoded(subtype=subtype) for subtype in ("PCM_16", "PCM_24", "PCM_32", "FLOAT")},
    **{kind: encoded(kind) for kind in ("WAVEX", "RF64", "W64", "FLAC", "NIST")},
    **{f"size {size:x}": sized(size) for size in (0, 0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF)},
    **{name: with_chunk(name.encode()) for name in ("LIST", "bext", "JUNK")},
    "big-endian SPHERE": encoded("NIST", endian="BIG"),
    "padded SPHERE": encoded("NIST") + bytes(512),
    "FLAC without a length": flac_without_length(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_samples(tmp_path, form):
    (tmp_path / "a.WAV").write_bytes(FORMS[form])
    np.testing.assert_array_equal(read_audio(tmp_path / "a.WAV").samples, SAMPLES)


BAD = {
    **{f"cut-off {kind}": (encoded(kind)[:-3000], "cut off") for kind in ("WAV", "RF64", "W64", "NIST", "FLAC")},
    "text": (b"hello", "not audio"),
    "nothing": (b"", "not audio"),
    "NaN": (encoded(subtype="FLOAT", samples=SAMPLES * np.nan), "NaN"),
    "shorten": (b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n".ljust(2000), "sph2pipe"),
}


@pytest.mark.parametrize("form", BAD)
def test_bad_audio_is_named_with_its_cause(tmp_path, form):
    (tmp_path / "a.wav").write_bytes(BAD[form][0])
    with pytest.raises(InputError, match=f"a.wav.*{BAD[form][1]}"):
        read_audio(tmp_path / "a.wav")


def test_floats_beyond_one_are_read_unclipped_and_written_without_clipping(tmp_path):
    write_audio(tmp_path / "loud.wav", Audio(10 * SAMPLES, 16000), floats=True)
    loud = read_audio(tmp_path / "loud.wav")
    np.testing.assert_allclose(loud.samples, 10 * SAMPLES, rtol=1e-6)
    write_audio(tmp_path / "down.wav", loud)
    np.testing.assert_allclose(read_audio(tmp_path / "down.wav").samples, SAMPLES / np.abs(SAMPLES).max(), atol=1e-3)
