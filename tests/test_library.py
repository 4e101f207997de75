"""What callers rely on."""

import dataclasses
import inspect
import json
import re
import runpy
import subprocess
import sys

import pytest
from hypothesis import given
from jsonschema import validate

import schedfolio
import schedfolio.plugin
from helpers import ROOT, TWO_ORDERS, job_shop, solved
from schedfolio import InputError
from schedfolio.testing import problems


def test_a_problem_is_one_line_and_a_result_has_a_notebook_view():
    shop = job_shop(30, 10)
    assert repr(shop) == "<Shop 'job shop', machines: 10, products: 30, jobs: 30>"
    assert "<table" in shop._repr_html_()
    assert "<svg" in solved(schedfolio.read(TWO_ORDERS))._repr_html_()


def test_replace_validates():
    shop = schedfolio.read(TWO_ORDERS)
    assert shop.replace(objective={"makespan": 1}).objective.makespan == 1
    with pytest.raises(InputError, match="unknown product"):
        shop.replace(products=[])


@given(problems())
def test_problems_become_plain_json_that_the_schema_accepts(problem):
    data = json.loads(json.dumps(schedfolio.to_data(problem, decimals=False)))
    validate(data, schedfolio.json_schema())
    assert schedfolio.from_data(data) == problem


def test_freeze_takes_a_result_and_no_methods_gets_a_warning():
    result = solved(shop := schedfolio.read(TWO_ORDERS), methods=[])
    assert "`methods` is empty" in result.warnings[0]
    assert [(pin.job, pin.step) for pin in schedfolio.freeze(shop, result, 1).pins] == [("B", 1)]


def test_a_type_checker_sees_misspelt_names_and_keywords(tmp_path):
    (path := tmp_path / "use.py").write_text(
        "import schedfolio\nschedfolio.solve\nschedfolio.slove\nschedfolio.option('M', 1, setup=2, setpu=2)\n"
    )
    said = subprocess.run([sys.executable, "-m", "mypy", path], cwd=ROOT, capture_output=True, text=True).stdout
    assert re.findall(r"use.py:(\d): error", said) == ["3", "4"]


def test_the_builders_keywords_are_those_of_the_model():
    script = runpy.run_path(str(ROOT / "scripts/keywords.py"))
    assert script["text"]() == script["TARGET"].read_text()


@pytest.mark.parametrize(
    "kind", [schedfolio.plugin.ShopInstance, schedfolio.plugin.PlanInstance, schedfolio.plugin.Feature]
)
def test_every_field_and_feature_is_documented_where_it_is_defined(kind):
    names = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else kind.__members__
    source = inspect.getsource(kind)
    assert [name for name in names if not re.search(rf'\n    {name}\b.*\n    """', source)] == []
