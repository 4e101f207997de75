import re
import runpy

import pytest

from helpers import ROOT


@pytest.mark.parametrize("page", ["python.md", "plugins.md"])
def test_the_python_examples_run_and_their_assertions_hold(page, tmp_path, monkeypatch):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert any("assert " in block for block in blocks)
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks), {})


@pytest.mark.parametrize("path", sorted((ROOT / "examples/python").glob("*.py")), ids=lambda path: path.stem)
def test_each_example_program_reaches_the_value_that_it_states(path):
    assert runpy.run_path(str(path))["result"].status == "optimal"


def test_links_between_pages_lead_somewhere():
    pages = [ROOT / "README.md", ROOT / "examples/README.md", *(ROOT / "docs").glob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"]\(([^)#]+)", page.read_text())]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []
