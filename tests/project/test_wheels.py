"""The wheels that are repacked for the browser. classroom/test_kit.py tests the students' one."""

import re
import zipfile
from io import BytesIO

import pytest

from epibook.project.wheels import repacked
from epibook.publish.browser.pyodide import REPACKED


@pytest.mark.parametrize("name", sorted(set(REPACKED) - {"sympy"}))
def test_a_repacked_wheel_is_pure_python_with_its_licence_and_no_tests(name):
    wheel = zipfile.ZipFile(BytesIO(repacked(name).content))
    names = wheel.namelist()
    [tags] = [wheel.read(n).decode() for n in names if n.endswith(".dist-info/WHEEL")]
    assert re.findall("Tag: (.+)", tags) == ["py3-none-any"]
    assert f"{name}/__init__.py" in names
    assert [n for n in names if re.search(r"dist-info/.*LICEN[CS]E", n)]
    assert not [n for n in names if re.search(r"/tests/|\.(pyc|so|pyd)$|\.\./", n)]
