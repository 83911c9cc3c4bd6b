import random
import struct

import pytest

from farfield.errors import InputError
from farfield.io.fst import read_fst
from tests.io.parsers import feed, parsers


@pytest.mark.filterwarnings("ignore:overflow")
def test_damaged_files_are_read_or_refused_and_never_crash(tmp_path):
    rng = random.Random(0)
    for name, (parser, sample) in parsers(tmp_path).items():
        assert feed(parser, sample, tmp_path), name
        for _ in range(150):
            at = rng.randrange(len(sample))
            patch = rng.choice([b"", b"\0", b"\xff\xff\xff\x7f", b"nan ", b"\n", b"-1 "])
            feed(parser, sample[:at] + patch + sample[at + rng.randrange(5) :], tmp_path)


def test_what_fuzzing_found_is_refused(tmp_path):
    known = parsers(tmp_path)
    (read_model, model), (read_tree, tree) = known["model"], known["tree"]
    assert not feed(read_model, model.replace(b"<NUMPDFS> \4\1", b"<NUMPDFS> \4\0"), tmp_path)
    assert not feed(read_model, model.replace(struct.pack("<ii", -1, 0), struct.pack("<ii", -1, 9), 1), tmp_path)
    assert not feed(read_tree, tree[: tree.index(b"SE")] + tree[tree.index(b"SE") : tree.index(b"CE")] * 5000, tmp_path)
    assert not feed(known["alignments"][0], b"a 1 99999999999\n", tmp_path)
    # Four times this count of arcs wraps around to a large positive one.
    graph = struct.pack("<ii6si8siiQqqq", 2125659606, 6, b"vector", 8, b"standard", 2, 0, 3, 0, 1, 0)
    (tmp_path / "HCLG.fst").write_bytes(graph + struct.pack("<fq", 0, 0x90909090))
    with pytest.raises(InputError, match="negative number of arcs"):
        read_fst(tmp_path / "HCLG.fst")
