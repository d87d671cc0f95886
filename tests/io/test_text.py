import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from landau_mpi.errors import InputError
from landau_mpi.io.readers.lines import TextFile
from landau_mpi.io.text import read_text

CASE = '# Température à 20°\ndimension = 3\nfile = "données.csv"\n'
UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("codec", "mark"), [*itertools.product(UNICODE, ["", "\ufeff"]), ("latin-1", "")]
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, codec, mark, ending):
    path = tmp_path / "case.toml"
    path.write_bytes((mark + CASE.replace("\n", ending)).encode(codec))
    assert read_text(path, 1000) == CASE


@pytest.mark.parametrize("codec", ["cp1251", "shift_jis", "gbk"])
def test_comments_in_any_code_page_leave_the_rest_alone(tmp_path, codec):
    path = tmp_path / "case.toml"
    path.write_bytes("# Температура плазмы\ndimension = 3\n".encode(codec))
    assert read_text(path, 1000).split("\n")[1:] == ["dimension = 3", ""]


def test_no_break_spaces_from_a_web_page_become_plain_ones(tmp_path):
    path = tmp_path / "case.toml"
    path.write_bytes(CASE.replace("= 3", "=\u00a03").encode())
    assert read_text(path, 1000) == CASE


@pytest.mark.parametrize("padding", range(4070, 4080))
def test_a_table_is_utf_8_wherever_the_sample_of_its_head_ends(tmp_path, padding):
    (tmp_path / "table").write_bytes(("1\n" * padding)[:padding].encode() + "−−−1\n".encode() * 9)
    assert list(TextFile.inspect(tmp_path / "table").lines())[-1][1] == "−−−1"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"#" * (2**20 + 1), "limit of 1,048,576 bytes"),
        (bytes(range(256)), "not a text file"),
        (bytes(64), "not a text file"),
        (CASE.encode("utf-16")[:-1], "damaged"),
    ],
    ids=["large", "binary", "zeros", "cut"],
)
def test_what_is_not_a_small_text_is_refused(tmp_path, content, cause):
    (tmp_path / "case").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "case", 2**20)


def test_a_missing_file_or_a_folder_is_named_as_such(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "case", 10)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, 10)


@given(
    # U+0A0D and U+0D0A hold the bytes of line ends; long lines straddle the reads.
    lines=st.lists(
        st.text("a1é\u0a0d\u0d0a", max_size=4) | st.integers(4090, 4100).map("x".__mul__),
        min_size=1,
        max_size=5,
    ),
    codec=st.sampled_from(UNICODE),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    cuts=st.lists(st.floats(0, 1), max_size=6),
)
def test_byte_ranges_give_every_line_once(tmp_path_factory, lines, codec, ending, cuts):
    path = tmp_path_factory.getbasetemp() / "lines.txt"
    path.write_bytes(("\ufeff" + "".join(line + ending for line in lines)).encode(codec))
    file = TextFile.inspect(path)
    edges = sorted(round(file.size * cut) for cut in [0, *cuts, 1])
    blocks = [block for span in itertools.pairwise(edges) for block in file.blocks(range(*span))]
    assert "\n".join(blocks).split("\n") == lines
    assert [line for _, line in file.lines()] == lines
