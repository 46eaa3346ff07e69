"""The functions that translated code may call, and their names in JavaScript or in runtime.js."""

import math
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from epibook.kernels.generated import over_time

_MATHS = ("exp", "expm1", "log", "log1p", "log2", "sqrt", "floor", "ceil")
_MATHS_TOO = ("sin", "cos", "tan", "sinh", "cosh", "tanh")

# Each takes numbers. In a set-up, it is also applied to every entry of an array.
OF_NUMBERS: dict[Any, str] = {
    **{getattr(m, name): f"Math.{name}" for m in (math, np) for name in _MATHS + _MATHS_TOO},
    abs: "Math.abs",
    np.abs: "Math.abs",
    np.minimum: "Math.min",
    np.maximum: "Math.max",
    np.power: "$.power",
    math.gamma: "$.gamma",
    math.isfinite: "Number.isFinite",
    np.isfinite: "Number.isFinite",
    math.isnan: "Number.isNaN",
    np.isnan: "Number.isNaN",
    bool: "$.truth",
    float: "Number",
    int: "Math.trunc",
    np.uint64: "Math.trunc",
    min: "$.least",
    max: "$.greatest",
}
TESTS = frozenset({math.isfinite, np.isfinite, math.isnan, np.isnan})

# Each returns an array or a list. A last argument that is a type of number is passed over.
IN_KERNELS: dict[Any, str] = {np.zeros: "$.zeros", np.empty: "$.zeros"}
IN_SET_UPS: dict[Any, str] = IN_KERNELS | {
    np.append: "$.append",
    np.arange: "$.arange",
    np.array: "$.array",
    np.asarray: "$.array",
    np.ascontiguousarray: "$.array",
    np.concatenate: "$.concatenate",
    np.diag: "$.diag",
    np.diff: "$.diff",
    np.eye: "$.eye",
    np.flatnonzero: "$.flatnonzero",
    np.full: "$.full",
    np.linalg.eigh: "$.eigh",
    np.linalg.solve: "$.solve",
    np.linspace: "$.linspace",
    np.outer: "$.outer",
    np.sort: "$.sort",
    np.union1d: "$.union1d",
    np.where: "$.where",
    legendre.legvander: "$.legvander",
    enumerate: "$.enumerate",
    over_time: "$.overTime",
    range: "$.range",
    zip: "$.zip",
}
NUMBER_TYPES = (float, np.float64, np.int64)

METHODS_IN_KERNELS = ("copy", "fill")
METHODS_IN_SET_UPS = (*METHODS_IN_KERNELS, "any", "max", "min", "ravel", "sum", "tolist")
