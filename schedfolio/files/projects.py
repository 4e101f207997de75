"""PSPLIB's project files, with one mode (.sm) or several (.mm)."""

import tempfile
from pathlib import Path
from typing import Any

import psplib

from schedfolio.base.errors import InputError
from schedfolio.files.text import read_text
from schedfolio.model.data import Problem, from_data
from schedfolio.plugin.formats import ReadOptions


def read_project(path: Path, options: ReadOptions) -> Problem:
    """Activities become jobs J1…, on one pool that never runs short.

    Renewable resources become crews, and the others materials.
    """
    with tempfile.TemporaryDirectory() as folder:  # the parser takes only a file in the locale's encoding
        (plain := Path(folder, "project")).write_bytes(read_text(path, options.encoding).encode("ascii", "replace"))
        try:
            project = psplib.parse_psplib(plain)
        except (ValueError, IndexError) as error:
            raise InputError(f"is not a PSPLIB file, or is cut short: {error}") from None
    crews = {i: f"R{n}" for n, i in enumerate((i for i, r in enumerate(project.resources) if r.renewable), 1)}
    materials = {i: f"N{n}" for n, i in enumerate((i for i, r in enumerate(project.resources) if not r.renewable), 1)}

    def option(mode: Any) -> dict[str, Any]:
        crew = [{"crew": name, "amount": mode.demands[i]} for i, name in crews.items() if mode.demands[i]]
        uses = [{"material": name, "amount": mode.demands[i]} for i, name in materials.items() if mode.demands[i]]
        return {"machine": "M1", "duration": mode.duration, "crew": crew, "uses": uses}

    def step(activity: Any) -> dict[str, Any]:
        listed = [option(mode) for mode in activity.modes]
        return {"crew": listed[0].pop("crew"), "options": listed} if len(listed) == 1 else {"options": listed}

    jobs: list[dict[str, Any]] = [
        {"name": f"J{n}", "product": f"P{n}", "after": []} for n in range(1, project.num_activities + 1)
    ]
    for job, activity in zip(jobs, project.activities):
        for later in activity.successors:
            if not 0 <= later < len(jobs):
                raise InputError(f"activity {job['name'][1:]} has the successor {later + 1}, but there are {len(jobs)}")
            jobs[later]["after"].append(job["name"])
    return from_data(
        {
            "kind": "shop",
            "name": "".join(filter(str.isprintable, path.stem)),
            "objective": {"makespan": 1},
            "machines": [{"name": "M1", "units": max(len(jobs), 1)}],
            "crews": [{"name": name, "size": project.resources[i].capacity} for i, name in crews.items()],
            "materials": [{"name": name, "stock": project.resources[i].capacity} for i, name in materials.items()],
            "products": [
                {"name": job["product"], "steps": [step(activity)]} for job, activity in zip(jobs, project.activities)
            ],
            "jobs": jobs,
        }
    )
