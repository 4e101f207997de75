"""The product and the example plugin, installed with pip and run away from the checkout."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from helpers import EXAMPLES, ROOT, TWO_ORDERS, command
from schedfolio import ShopBuilder, write


def pip(*arguments, **environment):
    flags = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"]
    subprocess.run(
        [sys.executable, "-m", "pip", *map(str, arguments), *flags], check=True, env=os.environ | environment
    )


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_a_wheel_built_from_a_git_url_runs_by_itself(tmp_path):
    pip("wheel", f"git+{ROOT.as_uri()}", "--wheel-dir", tmp_path)
    pip("install", next(tmp_path.glob("*.whl")), "--target", site := tmp_path / "site")
    environment = os.environ | {"PYTHONPATH": str(site)}
    where = "import schedfolio as a, schedfolio_core.tabu as b, schedfolio_plugins as c, schedfolio_formulations as d"
    script = f"{where}; print(a.__file__, b.__file__, c.__file__, d.__file__, sep='\\n')"
    files = subprocess.run(
        [sys.executable, "-c", script], env=environment, cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert [file.startswith(str(site)) for file in files.stdout.splitlines()] == [True] * 4
    done = subprocess.run(
        [site / "bin/schedfolio", "solve", TWO_ORDERS, "-o", "r.html"],
        env=environment,
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert "optimal: objective 6.5" in done.stdout
    assert (tmp_path / "r.html").exists()


def test_the_example_plugin_installs_races_and_conforms(tmp_path):
    source = shutil.copytree(EXAMPLES / "plugin", tmp_path / "source")
    pip("install", source, "--target", site := tmp_path / "site")
    shop = ShopBuilder().minimise(tardiness=1)
    machine = shop.machine("M")
    for job in range(7):
        shop.job(f"J{job}", shop.product(f"P{job}", (machine, 2 + job * 5 % 7)), due=3 * job, weight=1 + job % 3)
    write(shop.build(), problem := tmp_path / "p.json")
    environment = os.environ | {"PYTHONPATH": str(site)}
    raced = json.loads(command("solve", problem, "--json", "--cores", 4, env=environment).stdout)
    alone = json.loads(command("solve", problem, "--json", "--method", "linear-order", env=environment).stdout)
    assert {"linear-order", "random-swaps"} <= {run["method"] for run in raced["runs"]}
    assert (alone["status"], alone["objective"], raced["warnings"]) == ("optimal", raced["objective"], [])
    assert subprocess.run([sys.executable, "-m", "pytest", "-q", source], env=environment, cwd=tmp_path).returncode == 0
