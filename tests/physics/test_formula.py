import math
import operator

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from landau_mpi.errors import InputError
from landau_mpi.physics.formula import FUNCTIONS, parse_formula

pytestmark = pytest.mark.filterwarnings("error")

POINT = np.array([[0.3], [-1.2], [0.4]])


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("exp(-v**2/2)", math.exp(-1.69 / 2)),
        ("1 + 2*vx^2", 1.18),
        ("-vx^2", -0.09),
        ("2^-1^2", 0.5),
        ("1/2", 0.5),
        ("8/vz/2 - 1 - 2", 7),
        (" 2 × π\n − e ", 2 * math.pi - math.e),
        ("max(vy, 0) + min(vx, vz) + heaviside(2 - v)", 1.3),
        ("erf(vx) * gamma(5) + ln(e)", 24 * math.erf(0.3) + 1),
        ("+".join(["vx"] * 600), 180),
        ("abs(" * 49 + "vy" + ")" * 49, 1.2),
    ],
)
def test_formulas_mean_what_they_do_on_paper(expression, expected):
    assert parse_formula(expression, 3)(POINT) == pytest.approx([expected])


@pytest.mark.parametrize("count", [0, 4])
@pytest.mark.parametrize("expression", ["2", "vx"])
def test_there_is_a_fresh_value_for_each_velocity(expression, count):
    velocities = np.full((2, count), 2.0)
    values = parse_formula(expression, 2)(velocities)
    assert values.tolist() == [2] * count
    assert not np.shares_memory(values, velocities)


def test_undefined_values_come_without_a_warning():
    assert not np.isfinite(parse_formula("log(vy) + 1/(vx - vx)", 3)(POINT)).any()


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("v+" * 1000 + "v", "limit is 2,000"),
        ("(" * 51 + "v" + ")" * 51, "50 levels"),
        ("-" * 1900 + "v", "50 levels"),
        ("v" + "**v" * 600, "50 levels"),
        ("9**9**9**9", "limit of 1.8e308"),
        ("9" * 400, "limit of 1.8e308"),
        ("0x" + "f" * 1900, "limit of 1.8e308"),
        ("v + 1/0", "undefined"),
        ("", "empty"),
        ("vz", "dimension 2"),
        ("Vx", "did you mean vx"),
        ("epx(v)", "did you mean exp"),
        ("np.exp(v)", "attributes"),
        ("v.real", "attributes"),
        ("__import__('os')", "unknown function"),
        ("import os", "cannot be read"),
        ("lambda: 1", "may hold only"),
        ("'v'", "may hold only"),
        ("1j", "may hold only"),
        ("2vx", "product"),
        ("vx(1 + v)", "product"),
        ("exp(-0,5*v)", "one argument"),
        ("0,5*v", "decimals"),
        ("v < 1", "heaviside"),
        ("v # core\n + 1", "comment"),
    ],
)
def test_anything_else_is_refused_with_its_cause(expression, cause):
    with pytest.raises(InputError, match=cause):
        parse_formula(expression, 2)


def test_nothing_is_executed(tmp_path):
    with pytest.raises(InputError):
        parse_formula(f"exp(open({str(tmp_path / 'made')!r}, 'w'))", 3)
    assert not list(tmp_path.iterdir())


def grown(parts):
    """Larger formulas, each with its value at POINT by Python's own arithmetic."""
    signs = {"+": operator.add, "-": operator.sub, "*": operator.mul}
    return st.one_of(
        st.builds(
            lambda a, sign, b: (f"({a[0]} {sign} {b[0]})", signs[sign](a[1], b[1])),
            parts,
            st.sampled_from(list(signs)),
            parts,
        ),
        st.builds(lambda a, b: (f"({a[0]}/(1 + {b[0]}^2))", a[1] / (1 + b[1] ** 2)), parts, parts),
        st.builds(
            lambda name, a: (f"{name}({a[0]})", getattr(math, name)(a[1])),
            st.sampled_from(["sin", "tanh", "atan", "erfc"]),
            parts,
        ),
    )


LEAVES = st.sampled_from([("vx", 0.3), ("vy", -1.2), ("v", 1.3), ("pi", math.pi), ("2.5e-1", 0.25)])


@given(st.recursive(LEAVES, grown, max_leaves=10))
def test_any_well_formed_formula_has_the_right_value(case):
    expression, expected = case
    assert parse_formula(expression, 3)(POINT) == pytest.approx([expected], abs=1e-9)


TOKENS = [*FUNCTIONS, *"()()+-*/^,.[]<=%_'\\\0 ", "**", "v", "vx", "9", "1e308", "if", "not "]


@given(st.lists(st.sampled_from(TOKENS), max_size=8).map("".join) | st.text(max_size=20))
def test_any_text_gives_values_or_a_clear_error(expression):
    try:
        values = parse_formula(expression, 3)(POINT)
    except InputError as error:
        assert "formula" in str(error)
    else:
        assert (values.shape, values.dtype) == ((1,), np.float64)


ONE_ARGUMENT = sorted(
    FUNCTIONS.keys() - {"min", "max", "pow", "hypot", "atan2", "arctan2", "gamma"}
)
BOUNDED = [f"{name}(2 * vx - vy)" for name in ONE_ARGUMENT] + [
    *(f"{name}(vx, vy)" for name in ("min", "max", "hypot", "atan2")),
    *("vx / vy", "vx^3", "vx^-2", "vx^-1", "abs(vx)^vy", "gamma(v)", "-v * t", "3"),
]


@pytest.mark.parametrize("expression", BOUNDED)
def test_bounds_hold_every_value_in_a_box_and_close_in_on_it(expression):
    formula, random = parse_formula(expression, 2, with_time=True), np.random.default_rng(0)
    low = random.uniform(-3, 3, (3, 200))
    size = random.uniform(0, 4, low.shape)
    least, most = formula.bounds(low, low + size)
    for _ in range(200):
        values = formula(low + size * random.random(low.shape))
        assert not ((values < least) | (values > most)).any()
    values = formula(low)
    defined = np.isfinite(values)
    for bound in formula.bounds(low, low + 1e-11):
        np.testing.assert_allclose(bound[defined], values[defined], rtol=1e-5, atol=1e-8)
