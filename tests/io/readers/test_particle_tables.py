import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from particle_files import read_particles

from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [[1.5, -2.0, 0.25], [-1234.5, 100000.0, 3.0]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "particles.csv"

    def rows_of(text, dimension=2, codec="utf-8"):
        path.write_bytes(text.encode(codec))
        velocities, weights = read_particles(Ranks(), path, dimension)
        return np.array([*velocities, *([] if weights is None else [weights])]).T.tolist()

    return rows_of


@pytest.mark.parametrize(
    "text",
    [
        "vx,vy,weight\n1.5,-2,0.25\n-1234.5,1e5,3",
        "Vx;Vy;Weight\r\n1,5;-2;0,25\r\n-1234,5;1,0E+05;3\r\n;;\r\n",
        "sep=;\nvx;vy;w\n1,5;-2.0;0,25\n-1.234,5;100000.0;3\n",
        "v_x\tv_y\tw\t\r1.5\t-2\t.25\t\r-1234.5\t1.0D+05\t3.\t\r\x1a",
        "  vx [m/s]  vy [m/s]  w\n  1,5  −2  0,25\n\n  -1234,5  0,1+006  3  # last\n",
        "Run 7, 2024\n\n2\nweight, vy, vx\n1, m/s, m/s\n0.25, -2, 1.5\n# more\n3, 1e5, -1234.5\n",
        "# vx,vy,weight\n1.5 -2 0.25\n-1234.5 1e5 3\n",
        "% columns: w vx vy\n0.25 1.5 -2\n3 -1234.5 1e5\n",
        '"","vx","vy","w","note"\n"1",1.5,-2,0.25,"a, b"\n"2","-1,234.5",1e5,3,\n',
        "id,x,vx,vy,w,kind\n1,9,1.5,-2,0.25,core\n2,9,-1234.5,1e5,3,halo\n",
        "| vx | vy | w |\n|---|---|---|\n| 1.5 | -2 | 0.25 |\n| -1234.5 | 1e5 | 3 |\n",
        "vx,vy,w\n1.5,-2,0.25\n\ufeffvx,vy,w\n-1234.5,1e5,3\n",
    ],
)
def test_dialects_give_the_clean_files_values(read, text):
    assert read(text) == ROWS


@pytest.mark.parametrize(
    ("text", "dimension", "rows"),
    [
        ("1,2\n3,4\n", 2, [[1, 2], [3, 4]]),
        ("Particles of a beam\n1,5 2,5\n", 2, [[1.5, 2.5]]),
        ("# from a simulation\n1 2 3\n", 3, [[1, 2, 3]]),
        ("1;2;3;0,5\n", 3, [[1, 2, 3, 0.5]]),
        ("id,vx,vy\n7,1,2\n", 2, [[1, 2]]),
    ],
)
def test_the_header_and_the_weights_may_be_left_out(read, text, dimension, rows):
    assert read(text, dimension) == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vx,vy,vz\n1,2,3\n", "line 1: there are three velocity components"),
        ("1,2,3\n", "line 1: three columns in a 2D case"),
        ("1,2,3,4,5\n", "line 1: .* there are 5"),
        ("px,py\n1,2\n", "line 1: cannot tell the velocities from px, py"),
        ("# x y\n1 2\n", "line 1: cannot tell"),
        ("first second\n1 2\n", "line 1: cannot tell"),
        ("vx,vy,wieght\n1,2,3\n", "'wieght' is not a known name"),
        ("vx,vy,vx\n1,2,3\n", "vx is given twice"),
        ("vx (km/s),vy (km/s)\n1,2\n", "not converted"),
        ("vx,vy\nkm/s,km/s\n1,2\n", "line 2: expected numbers, or m/s"),
        ("vx,vy,w\n1,2,3\n\n1,2,-3\n", "line 4: weight is -3, but must not be negative"),
        ("vx,vy,w\n1,2,nan\n", "line 2: weight is nan, but must be finite"),
        ("vx,vy\n1,2\n1e999,2\n", "line 3: vx is 1e999"),
        ("vx,vy\n1,2\n#N/A,2\n", "line 3: vx = '#N/A' is not a number"),
        ("vx,vy\n1,2\n1,-1.#IND\n", "line 3: vy = '-1.#IND'"),
        ("1,two\n3,4\n", "line 1: vy = 'two'"),
        ("vx\tvy\tw\n1\t\t3\n", "line 2: vy is missing"),
        ("vx,vy\n1,5,2,5\n", "line 2: expected 2 fields"),
        ("vx,vy\n1,2\n3", "line 3: expected 2 fields"),
        ("vx vy\n1,200 3\n", "line 2: vx = '1,200' is ambiguous"),
        ("vx;vy\n0,5;1\n1.200;3\n", "line 3: vx = '1.200' is ambiguous"),
        ("id,vx,vy\n1,1,2\nTotal,1,2\n", "line 3: a row labelled 'Total'"),
        ("vx,vy\n", "holds no particles"),
        ("", "is empty"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_line_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(
    rows=st.lists(st.tuples(FINITE, FINITE, FINITE, FINITE.map(abs)), min_size=1, max_size=5),
    order=st.permutations(range(4)),
    signs=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    exponent=st.sampled_from("eEdD"),
    title=st.sampled_from(["", "Électrons\n", "# 3 4\n\n"]),
    between=st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\n# remark\n"]),
    codec=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"]),
)
def test_any_dialect_gives_exactly_the_values_written(
    read, rows, order, signs, exponent, title, between, codec
):
    delimiter, mark = signs
    spelling = str.maketrans({".": mark, "e": exponent})
    table = [["vx", "VY", "v_z", "Weight"]]
    table += [[f"{value:.16e}".translate(spelling) for value in row] for row in rows]
    text = title + between.join(delimiter.join(row[i] for i in order) for row in table)
    assert read(text, 3, codec) == [list(row) for row in rows]


def outcome(read, text):
    try:
        return read(text)
    except InputError as error:
        assert "particles.csv" in str(error)
        return str(error)


DAMAGE = st.text('0123456789.,;-+eD_ \t\n"#nax\u00a0\u0663', max_size=3)


@settings(max_examples=400)
@given(
    st.sampled_from([",.", ";,", " .", "\t,"]),
    st.booleans(),
    st.integers(0, 14),
    st.booleans(),
    DAMAGE,
)
def test_damage_has_one_outcome_whichever_parser_meets_it(read, signs, label, place, cut, damage):
    spelling = str.maketrans(",.", signs)
    head = ("vx,vy,w,id\n0.5,0.5,0.5,1\n" if label else "vx,vy,w\n0.5,0.5,0.5\n").translate(
        spelling
    )
    row = ("1.25,-3.5,2.0" + ",7" * label).translate(spelling)
    text = head + row[:place] + damage + row[place + cut :]
    # A comment sends the block to the parser that goes line by line.
    assert outcome(read, text) == outcome(read, text + "\n# end")


@given(st.text('0123456789.,;-e \t\n"#vxyw', max_size=30).map("vx,vy\n".__add__) | st.text())
def test_any_text_gives_finite_values_or_a_clear_error(read, text):
    result = outcome(read, text)
    assert isinstance(result, str) or np.isfinite(result).all()


@given(st.text("0123456789.-+e", min_size=1, max_size=5))
def test_a_field_is_read_as_python_reads_it_or_refused_with_its_line(read, field):
    try:
        expected = [[0.5, 0.5], [float(field), 1]]
    except ValueError:
        expected = None
    result = outcome(read, f"vx,vy\n0.5,0.5\n{field},1\n")
    if expected and np.isfinite(expected).all():
        assert result == expected
    else:
        assert "line 3" in result
