import json
from pathlib import Path

from farfield.chain.transcript import Word
from farfield.io.datadir import Item, Recording, item_of_microphones
from farfield.report.transcripts import FORMATS

RECORDING = Recording("rec", "", (Path("rec.wav"),))
RESULTS = [
    (Item("anna-1", "anna", RECORDING), [Word("R&D", 3661.5, 3662.0, 0.5), Word("<b>", 3663.0, 3663.25)]),
    (Item("bob-1", "bob", RECORDING), [Word("Good", 0.5, 0.75, 0.9), Word("morning.", 0.75, 1.5, 0.8)]),
]


def written(name):
    return "\n".join(FORMATS[name](RESULTS))


def test_timed_formats_are_in_the_order_of_time_and_split_at_pauses():
    assert written("ctm").splitlines()[::3] == ["rec 1 0.50 0.25 Good 0.900", "rec 1 3663.00 0.25 <b>"]
    assert written("stm").splitlines()[:2] == ["rec 1 bob 0.50 1.50 Good morning.", "rec 1 anna 3661.50 3662.00 R&D"]
    assert written("rttm").splitlines()[0] == "SPEAKER rec 1 0.50 1.00 <NA> <NA> bob <NA> <NA>"
    assert json.loads(written("json"))[1]["words"][0] == {"word": "Good", "start": 0.5, "end": 0.75, "confidence": 0.9}


def test_ffmpeg_reads_the_subtitles_back(tmp_path):
    import av

    for name in ("srt", "vtt"):
        (tmp_path / f"a.{name}").write_text(written(name))
        with av.open(tmp_path / f"a.{name}") as container:
            cues = [(packet.pts, packet.duration) for packet in container.demux() if packet.size]
        assert cues == [(500, 1000), (3661500, 500), (3663000, 250)]
    assert "R&amp;D" in written("vtt") and "<b>" not in written("vtt")


def test_microphones_are_named_by_what_their_files_share(tmp_path):
    def key(*names):
        paths = [tmp_path / name for name in names]
        for path in paths:
            path.touch()
        return item_of_microphones(paths).key

    assert key("talk.CH1.wav", "talk.CH2.wav") == "talk"
    assert key("room-1_take 2.wav", "room-2_take 2.wav") == "room-take_2"
    assert key("left.wav", "right.wav") == "left"
