"""The translator: Python's meaning where JavaScript's differs, and refusals by name."""

import importlib.util
import math
import pkgutil
from functools import lru_cache
from importlib import import_module
from textwrap import indent

import numpy as np
import pytest
from in_javascript import called
from numpy.polynomial import legendre

import epibook
from epibook.kernels.generated import scalar
from epibook.kernels.javascript.program import translate
from epibook.kernels.javascript.scope import TranslationError


@scalar
def arithmetic(a, b):
    return a // b, a % b, -(a**2), a - (b - 1) - 2, a / (b / 3) / 2, int(a / b), 1.0 ** (b * np.inf)


@scalar
def logic(a, b):
    flag = True
    flag &= a < b
    flag |= a == 7
    return a or b, a and b, not a, 0 < a < b, flag, (a > 0) + (b > 0), min(a, b, 2), max(a, b)


@scalar
def loops(a, b):
    total, var = 0.0, -1
    for var in range(int(abs(a)), 0, -2):
        if var == 5:
            continue
        total += var
        var += 100
    while True:
        a, b = b, a + 1
        if abs(a) + abs(b) > 30:
            break
    return total, var, a, b


@pytest.mark.parametrize("function", [arithmetic, logic, loops])
def test_numbers_behave_as_in_python(function):
    calls = [(7.0, 2.0), (-7.0, 2.0), (7.0, -2.0), (0.0, 3.0), (1.5, 4.0)]
    expected = np.array([function(*call) for call in calls], float)
    np.testing.assert_array_equal(np.array(called(function, *calls), float), expected)


def test_nan_is_true_and_loses_every_comparison():
    calls = [(math.nan, 1.0), (1.0, math.nan)]
    expected = np.array([logic(*call) for call in calls], float)
    np.testing.assert_array_equal(np.array(called(logic, *calls), float), expected)


@scalar
def rows_that_change(matrix, other, places):
    """Each row here could be mistaken for one that stays the same through its loop."""
    total, i = 0.0, 0
    for j in range(2):
        total += matrix[i, j]
        i += 1
    for j in range(2):
        total = 10 * total + matrix[int(places[0]), j]
        places[0] += 1
    for j in range(2):
        for k in range(2):
            total = 10 * total + matrix[j + 1, k] + matrix[0, k]
            matrix[0, k] += 1
        matrix = other
    while (i := i - 1) >= 0:
        total = 10 * total + matrix[i, 0]
    return total


@scalar
def rows_never_reached(block, count):
    total = 0.0
    for j in range(count):
        total += block[7, 7, j]
    return total


def test_a_row_is_looked_up_before_a_loop_only_where_that_changes_nothing():
    given = np.arange(6.0).reshape(3, 2), np.arange(6.0).reshape(3, 2) ** 2, np.ones(1)
    assert called(rows_that_change, given) == [rows_that_change(*given)]
    assert called(rows_never_reached, (np.ones((1, 1, 1)), 0)) == [0]
    assert "const found0 = block_?.[7];" in translate({"loop": rows_never_reached})


def extremes(a):
    return [a.min(), a.max()]


def test_the_least_and_greatest_are_nan_if_any_entry_is():
    block = np.arange(8.0).reshape(2, 2, 2)
    calls = [(block,), (np.where(block == 2, np.nan, block)[0],), (np.array([np.nan, 1]),)]
    np.testing.assert_array_equal(called(extremes, *calls), [extremes(*call) for call in calls])


def many_arrays(count):
    made = [np.zeros((size % 3 + 1, size)) for size in range(count)]
    for size in range(count):
        made[size][:, :] = size
    return [one.sum() for one in made]


def test_arrays_that_share_a_buffer_do_not_overlap():
    assert called(many_arrays, (300,)) == [many_arrays(300)]


def arrays(matrix, vector):
    alias = same = vector.copy()
    alias *= 2
    target = np.zeros((3, 3))
    target[:, 0] = vector
    target[-1, 1:] = 7.0
    values, vectors = np.linalg.eigh(matrix)
    return [
        same,
        target,
        matrix * vector[:, None] - vector,
        vector[vector > 0],
        vector[np.arange(2) - 1],
        matrix @ matrix @ vector,
        np.linalg.solve(matrix, vector),
        np.array([matrix.max(), matrix.min(), (-vector).max(), (matrix + 2).min()]),
        vector @ matrix,
        values,
        vectors**2,
        np.diag(vector, -1),
        np.union1d(vector, np.linspace(0.0, 3.0, 4)),
        legendre.legvander(matrix / 9, 5),
        np.array([math.gamma(x) for x in [0.001, 0.5, 1.0, 1.3, 2.9, 5.0, 40.5] if x != 0.5]),
    ]


def test_arrays_behave_as_in_numpy():
    given = np.array([[0.0, 9, 9], [2, 5, 9], [-1, 0.5, 3]]), np.array([3.0, -1, 0.25])
    (found,) = called(arrays, given)
    for ours, right in zip(found, arrays(*given), strict=True):
        np.testing.assert_allclose(ours, right, rtol=1e-13, atol=1e-15)


@lru_cache
def table_for(order):
    return np.zeros(2) + order


def marks_its_table(order):
    table = table_for(order)
    table[1] += 1
    return table.tolist()


def test_a_cached_function_is_worked_out_once_for_each_argument():
    assert called(marks_its_table, (0.5,), (2,), (0.5,)) == [[0.5, 1.5], [2, 3], [0.5, 2.5]]


def repeats_a_list(count):
    return [1.0] * count


def test_a_list_is_never_taken_for_an_array():
    with pytest.raises(AssertionError, match="Arithmetic on a list"):
        called(repeats_a_list, (2,))


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ("return 'text'", "type str"),
        ("return f'{x}'", "JoinedStr"),
        ("return {1: x}", "Dict"),
        ("return (lambda: x)()", "Lambda"),
        ("try:\n    pass\nfinally:\n    pass", "Try"),
        ("raise ValueError", "Raise"),
        ("for _ in range(2):\n    pass\nelse:\n    pass", "else after a loop"),
        ("for _ in range(0, 9, x):\n    pass", "step"),
        ("return x << 2", "LShift"),
        ("x |= 4", "bits"),
        ("return 2**53 + 9007199254740993", "type int"),
        ("return x in x", "operator In"),
        ("return np.cumsum(v)", "cumsum"),
        ("return np.random.random()", "random"),
        ("return round(x)", "round"),
        ("return math.log(x, 2)", "log with 2 arguments"),
        ("return v.sum()", "method sum"),
        ("return v.T", "attribute T"),
        ("return v[-1]", "negative index"),
        ("return v[::2]", "slice with a step"),
        ("return v + 1", "whole array"),
        ("return np.exp(v)", "whole array"),
        ("v[:] = 0", "whole array"),
        ("m = np.zeros((2, 2))\nreturn m[0] * 2", "whole array"),
        ("x[0, 0] = 1\nx[1] = 0", "whole array"),
        ("return np.zeros(3, np.uint8)", "uint8"),
        ("return plain(x)", "plain, which is not a helper"),
        ("return missing", "unknown name missing"),
    ],
)
def test_the_rest_of_python_is_refused_by_name(tmp_path, body, named):
    head = "import math\nimport numpy as np\ndef plain(x):\n    return x\n"
    path = tmp_path / "trial.py"
    path.write_text(f"{head}def loop(x, v: np.ndarray):\n{indent(body, '    ')}\n")
    module = importlib.util.module_from_spec(
        spec := importlib.util.spec_from_file_location("trial", path)
    )
    spec.loader.exec_module(module)
    with pytest.raises(TranslationError, match=f"loop cannot be translated.*{named}"):
        translate({"loop": scalar(module.loop)})


@pytest.mark.slow
def test_every_kernel_of_the_package_can_be_translated():
    names = [found.name for found in pkgutil.walk_packages(epibook.__path__, "epibook.")]
    sources = {name: importlib.util.find_spec(name).loader.get_source(name) for name in names}
    kernels = [
        value
        for name, text in sources.items()
        if "\n@kernel(" in text
        for value in vars(import_module(name)).values()
        if hasattr(value, "scalar") and hasattr(value, "__wrapped__") and value.__module__ == name
    ]
    assert len(kernels) == sum(text.count("\n@kernel(") for text in sources.values())
    assert all(f"function {k.__name__}$" in translate({"loop": k}) for k in kernels)
