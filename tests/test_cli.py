import json
import os
import pty
import subprocess
import sys

import polars as pl
import pytest

import schedfolio
from helpers import COMMAND, EXAMPLES, TWO_ORDERS, command, job_shop, two_orders


def written(path, data):
    path.write_text(json.dumps(data))
    return path


def test_json_output_is_the_result_and_nothing_else(tmp_path):
    done = command("solve", TWO_ORDERS, "--json", "--cores", 2, "--seed", 1, "-o", tmp_path / "out.json")
    result = json.loads(done.stdout)
    assert (done.returncode, done.stderr) == (0, "")
    assert (result["status"], result["objective"], result["bound"]) == ("optimal", 6.5, 6.5)
    assert {"job": "B", "step": 1, "machine": "saw", "units": [1], "start": 0, "end": 3, "leave": 3} in result[
        "operations"
    ]
    assert all({"method", "status", "objective", "bound", "seconds"} <= set(run) for run in result["runs"])
    assert json.loads((tmp_path / "out.json").read_text()) == result
    assert command("check", TWO_ORDERS, tmp_path / "out.json").stdout == "6.5\n"


def test_times_print_as_exact_decimals(tmp_path):
    data = two_orders(
        products=[{"name": "door", "steps": [{"options": [{"machine": "saw", "duration": d}]} for d in (0.1, 0.2)]}]
    )
    output = command("solve", written(tmp_path / "p.json", data | {"objective": {"flow_time": 1}}), "--json").stdout
    assert '"end": 0.3,' in output


def test_a_failed_check_lists_the_broken_rules(tmp_path):
    result = json.loads(command("solve", TWO_ORDERS, "--json").stdout)
    misstated = command("check", TWO_ORDERS, written(tmp_path / "r.json", result | {"objective": 1}))
    assert (misstated.returncode, misstated.stdout) == (1, "the result states an objective of 1, but it is 6.5\n")
    result["operations"][0]["end"] -= 1
    broken = command("check", TWO_ORDERS, written(tmp_path / "r.json", result))
    assert broken.returncode == 1
    assert "job A, step 1, machine saw: takes 2 instead of 3" in broken.stdout


def test_infeasible_exits_3_and_points_to_explain(tmp_path):
    path = written(tmp_path / "p.json", two_orders(jobs=[{"name": "A", "product": "door", "deadline": 8}]))
    done = command("solve", path)
    assert (done.returncode, f"schedfolio explain {path}" in done.stdout) == (3, True)
    explained = command("explain", path)
    assert explained.returncode == 3
    assert "job A must be complete by 8" in explained.stdout
    assert json.loads(command("explain", path, "--json").stdout)["extensions"] == [{"job": "A", "by": 0.5}]


def test_no_schedule_exits_4():
    done = command("solve", TWO_ORDERS, "--method", "bounds", "--json")
    assert (done.returncode, json.loads(done.stdout)["status"]) == (4, "unknown")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.json"], "missing.json: no such file"),
        (["solve", TWO_ORDERS, "--method", "cpsatt"], "did you mean 'cpsat'?"),
        (["solve", TWO_ORDERS, "--method", "benders:cut=best"], "must be one of minimal, nogood, path, prefix"),
        (["solve", TWO_ORDERS, "--method", "cpsat:fast=1"], "it takes none"),
        (["solve", TWO_ORDERS, "--method", "plan-flow"], "it does not solve shops"),
        (["solve", TWO_ORDERS, "--time-limit", "nan"], "must be a number above 0"),
        (["solve", TWO_ORDERS, "-o", "no/such/folder.json"], "does not exist"),
        (["solve", TWO_ORDERS, "-o", "result.doc"], "cannot write a result as .doc"),
        (["solve", TWO_ORDERS, "-o", TWO_ORDERS], "would overwrite the problem"),
        (["solve", TWO_ORDERS, "--now", "soon"], "now: must be a number"),
        (["check", TWO_ORDERS, TWO_ORDERS], "a result must be an object with a list"),
        (["convert", TWO_ORDERS, "p.fjs"], "hold only shops that minimise the makespan"),
        (["init", TWO_ORDERS], "exists already"),
    ],
)
def test_bad_usage_exits_2_with_one_message(tmp_path, arguments, message):
    done = command(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_methods_say_whether_they_apply():
    assert "applies" not in json.loads(command("methods", "--json").stdout)[0]
    rows = {row["name"]: row for row in json.loads(command("methods", TWO_ORDERS, "--json").stdout)}
    assert rows["cpsat"]["applies"]
    assert (rows["plan-flow"]["applies"], rows["plan-flow"]["reason"]) == (False, "it does not solve shops")


@pytest.mark.parametrize(
    ("code", "absent"), [("main(['methods'])", "ortools cvxpy polars scipy pyscipopt"), ("parser()", "numpy pydantic")]
)
def test_listing_and_help_import_no_solver(code, absent):
    script = f"import sys; from schedfolio.cli import main, parser; {code}; print(*sys.modules, file=sys.stderr)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stderr.split()
    assert "schedfolio" in loaded
    assert not set(loaded) & set(absent.split())


def test_a_terminal_shows_progress_and_a_summary(tmp_path):
    schedfolio.write(job_shop(15, 15), path := tmp_path / "p.json")
    controller, terminal = pty.openpty()
    done = subprocess.run(
        [*COMMAND, "solve", path, "--time-limit", "2"], stdout=subprocess.PIPE, stderr=terminal, text=True
    )
    shown = os.read(controller, 10**6).decode()
    os.close(controller), os.close(terminal)
    assert all(word in shown for word in ("best", "bound", "gap", "leader"))
    assert done.stdout.startswith("15 orders with no due date")
    assert "\x1b" not in done.stdout


@pytest.mark.parametrize(("kind", "name"), [("shop", "t.xlsx"), ("plan", "tables")])
def test_the_template_solves_as_it_is(tmp_path, kind, name):
    assert command("init", tmp_path / name, "--kind", kind).returncode == 0
    assert "\noptimal: " in command("solve", tmp_path / name, "--strict").stdout


def test_batch_fills_one_table_and_resumes(tmp_path):
    good, table = written(tmp_path / "good.json", two_orders()), tmp_path / "table.csv"
    files = [good, bad := written(tmp_path / "bad.json", {}), EXAMPLES / "papers/family-7.json"]
    arguments = ["batch", *files, "-o", table, "--results", tmp_path / "results"]
    assert command(*arguments).returncode == 2
    first = pl.read_csv(table)
    assert first.select("status", "objective").rows() == [("optimal", 6.5), ("error", None), ("optimal", 11.75)]
    assert command("check", good, first["result"][0]).returncode == 0
    written(bad, two_orders(jobs=[]))
    written(good, two_orders(objective={"makespan": 1}))
    again = command(*arguments)
    assert (again.returncode, "1 of 3 files are done already" in again.stderr) == (0, True)
    assert pl.read_csv(table)["objective"].to_list() == [11.5, 0, 11.75]
    assert pl.read_csv(table).row(2) == first.row(2)
    table.write_text("my,own\n1,2\n")
    assert (command(*arguments).returncode, table.read_text()) == (2, "my,own\n1,2\n")
