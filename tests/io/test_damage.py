import random
import struct

import pytest

from tests.io.parsers import feed, parsers


@pytest.mark.filterwarnings("ignore:overflow")
def test_damaged_files_are_read_or_refused_and_never_crash(tmp_path):
    chance = random.Random(0)
    for name, (parser, sample) in parsers(tmp_path).items():
        assert feed(parser, sample, tmp_path), name
        for _ in range(150):
            at = chance.randrange(len(sample))
            patch = chance.choice([b"", b"\0", b"\xff\xff\xff\x7f", b"nan ", b"\n", b"-1 "])
            feed(parser, sample[:at] + patch + sample[at + chance.randrange(5) :], tmp_path)


def test_what_fuzzing_found_is_refused(tmp_path):
    known = parsers(tmp_path)
    (read_model, model), (read_tree, tree) = known["model"], known["tree"]
    assert not feed(read_model, model.replace(b"<NUMPDFS> \4\1", b"<NUMPDFS> \4\0"), tmp_path)
    assert not feed(read_model, model.replace(struct.pack("<ii", -1, 0), struct.pack("<ii", -1, 9), 1), tmp_path)
    assert not feed(read_tree, tree[: tree.index(b"SE")] + tree[tree.index(b"SE") : tree.index(b"CE")] * 5000, tmp_path)
    assert not feed(known["alignments"][0], b"a 1 99999999999\n", tmp_path)
