import io
import struct
from types import SimpleNamespace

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
    **{f"size {size:x}": sized(size) for size in (0, 4000, 0x7FFFEFFC, 0x80000000, 0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF)},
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


def _compressed(container_format, codec, seconds=4, seekable=True, rate=48000):
    """A tone, encoded by FFmpeg into a file or, with no way back to the header, into a pipe."""
    import av

    content = io.BytesIO()
    target = content if seekable else SimpleNamespace(write=content.write)
    tone = 0.3 * np.sin(2 * np.pi * 440 * np.arange(seconds * rate) / rate, dtype=np.float32)
    with av.open(target, "w", format=container_format) as container:
        track = container.add_stream(codec, rate=rate, layout="mono")
        frame = av.AudioFrame.from_ndarray(tone[None], format="flt", layout="mono")
        frame.sample_rate = rate
        for packet in (*track.encode(frame), *track.encode(None)):
            container.mux(packet)
    return content.getvalue()


CODECS = {"ipod": "aac", "webm": "libopus", "mp3": "mp3", "ogg": "libopus", "adts": "aac", "flac": "flac"}
CODECS |= {"wav": "pcm_s16le", "w64": "pcm_s16le", "aiff": "pcm_s16be", "caf": "pcm_s16be"}


@pytest.mark.parametrize(
    ("container", "seekable"), [(name, seekable) for name in CODECS for seekable in (True, name == "ipod")]
)
def test_what_phones_and_recorders_write_is_read_whole_and_in_stretches(tmp_path, container, seekable):
    (tmp_path / "a").write_bytes(_compressed(container, CODECS[container], seekable=seekable))
    whole, stretch = read_audio(tmp_path / "a"), read_audio(tmp_path / "a", start=3, end=3.5)
    assert whole.seconds == pytest.approx(4, abs=0.08) and stretch.samples.std() == pytest.approx(0.212, abs=0.02)
    np.testing.assert_array_equal(stretch.samples, whole.samples[:, 144_000:168_000])


@pytest.mark.parametrize("container", ["ipod", "webm", "mp3", "aiff", "caf", "ogg"])
def test_half_of_such_a_file_is_never_read_in_silence(tmp_path, caplog, container):
    content = _compressed(container, CODECS[container])
    (tmp_path / "a").write_bytes(content[: len(content) // 2])
    try:
        read_audio(tmp_path / "a")
        said = caplog.text
    except InputError as error:
        said = str(error)
    assert "cut off" in said


def test_a_playlist_opens_no_other_file(tmp_path):
    (tmp_path / "a.wav").write_bytes(encoded())
    (tmp_path / "list.m4a").write_text(f"ffconcat version 1.0\nfile {tmp_path}/a.wav\n")
    with pytest.raises(InputError, match="not audio"):
        read_audio(tmp_path / "list.m4a")


def test_joined_mp3_files_are_read_to_the_end():
    one = _compressed("mp3", "libmp3lame")
    assert read_audio(one + one, "joined").seconds == pytest.approx(8, abs=0.2)


def test_sphere_with_too_small_a_count_is_read_to_the_end():
    content = encoded("NIST", samples=np.zeros(48000)).replace(b"sample_count -i 48000", b"sample_count -i 16000")
    assert read_audio(content, "short count").length == 48000


def test_an_ogg_file_that_is_cut_in_its_last_page_gets_a_warning(caplog):
    read_audio(encoded("OGG", "VORBIS", np.random.default_rng(0).normal(0, 0.1, 48000))[:-200], "last page")
    assert "may be cut off" in caplog.text
