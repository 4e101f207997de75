"""The closed-loop policy: the best next job from any state and time, without solving again."""

import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from schedfolio.base.atomic import replacing
from schedfolio.base.errors import InputError, beyond_memory, blaming, unknown
from schedfolio.base.exact import plain, quotient
from schedfolio.base.host import default_memory_limit
from schedfolio.instance.arrays import Ints
from schedfolio.instance.compiler import compile_problem
from schedfolio.model.data import Problem, require_version
from schedfolio.model.fields import FORMAT_VERSION, amount
from schedfolio.model.shop import Shop
from schedfolio.plugin.family.problem import FamilyProblem, NotAFamilyProblem
from schedfolio.plugin.family.table import best_move, state_count, table_bytes
from schedfolio_core.family import FamilyTable

_ARRAYS = [field.name for field in fields(FamilyProblem) if field.name not in ("family_names", "fixed_cost")]
_EXTRA_PLACES = 4  # times may have so many more decimal places than the problem's, as far as integers allow


@dataclass(frozen=True)
class Decision:
    """`start` is after the changeover. With nothing left to do, `cost_to_go` is 0 and the rest is None."""

    family: str | None
    job: str | None
    start: Decimal | None
    duration: Decimal | None
    cost_to_go: Decimal


class Policy:
    """The best next job from any state of a family problem. Make one with `build` or `load`."""

    def __init__(self, header: Mapping[str, Any], arrays: Mapping[str, Ints]) -> None:
        self._header, self._arrays = dict(header), dict(arrays)
        names = {"family_names": tuple(header["families"]), "fixed_cost": int(header["fixed_cost"])}
        self._problem = FamilyProblem(**names, **{name: arrays[name] for name in _ARRAYS})  # type: ignore[arg-type]

    @property
    def families(self) -> dict[str, int]:
        """The number of jobs in each family."""
        return dict(zip(self._problem.family_names, self._problem.sizes.tolist()))

    @classmethod
    def build(cls, problem: Problem, *, memory_limit: float | None = None) -> "Policy":
        """Computes the whole table.

        Args:
            problem: Families on one machine.
            memory_limit: Bytes. By default half of what the process may use.

        Raises:
            InputError: The problem lacks that structure, or its table would be too large.
        """
        if not isinstance(problem, Shop):
            raise InputError("a policy needs a shop, not a plan")
        shop = compile_problem(problem)
        for places in range(_EXTRA_PLACES, 0, -1):
            try:
                shop = compile_problem(problem, [quotient(1, shop.ticks_per_unit * 10**places)])
                break
            except InputError:
                continue
        try:
            families = FamilyProblem.of(shop)
        except NotAFamilyProblem as reason:
            raise InputError(f"a policy needs one machine with families in a fixed order, but {reason}") from None
        limit = memory_limit or default_memory_limit()

        def require_room(pieces: int | None) -> None:
            if (needed := 3 * table_bytes(families, pieces)) > limit:  # it is copied twice on its way out of the kernel
                raise InputError(f"the policy {beyond_memory(needed, limit)}")

        require_room(None)
        # From the last due date on every job is late, so each function's last piece runs on for ever.
        table = FamilyTable(families.kernel, until=max(int(families.due.max()), 0) + 2)
        while not table.advance(10**7):
            require_room(table.pieces)
        header = {
            "kind": "policy",
            "version": FORMAT_VERSION,
            "families": list(families.family_names),
            "jobs": [shop.job_names[job] for job in families.shop_job],
            "fixed_cost": families.fixed_cost,
            "ticks_per_unit": shop.ticks_per_unit,
            "objective_step": list(shop.objective_step),
        }
        return cls(
            header,
            {name: getattr(families, name) for name in _ARRAYS} | dict(zip(("offsets", "pieces"), table.functions())),
        )

    def decide(
        self, done: Mapping[str, int] | None = None, last: str | None = None, now: Decimal | float | str = 0
    ) -> Decision:
        """The best next job.

        Args:
            done: The number of finished jobs, by family.
            last: The family that ran last.
            now: When the machine is free.
        """
        problem, sizes, scale = self._problem, self.families, self._header["ticks_per_unit"]
        for name in [*(done or {}), *([] if last is None else [last])]:
            if name not in sizes:
                raise InputError(unknown("family", name, sizes))
        counts = [(done or {}).get(name, 0) for name in sizes]
        for count, (name, size) in zip(counts, sizes.items()):
            if not isinstance(count, int | np.integer) or not 0 <= count <= size:
                raise InputError(f"family {name!r} has {size} jobs, so {count} cannot be done")
        try:
            ticks = Fraction(amount(now)) * scale
        except ValueError as error:
            raise InputError(str(error), ("now",)) from None
        if ticks.denominator > 1:
            raise InputError(f"{now} is finer than this policy's step of {plain(quotient(1, scale))}", ("now",))
        offsets, pieces = self._arrays["offsets"], self._arrays["pieces"]
        previous = None if last is None else problem.family_names.index(last)
        move = best_move(
            problem, lambda state: pieces[offsets[state] : offsets[state + 1]], counts, previous, int(ticks)
        )
        if move is None:
            return Decision(None, None, None, None, Decimal(0))
        left = np.arange(len(problem.due)) >= (problem.first_job[:-1] + counts)[problem.family_of_job]
        cost = move.cost_to_go + int(problem.own_cost[left].sum()) + (problem.fixed_cost if left.all() else 0)
        numerator, denominator = self._header["objective_step"]
        return Decision(
            family=problem.family_names[move.family],
            job=self._header["jobs"][problem.first_job[move.family] + counts[move.family]],
            start=quotient(move.start, scale),
            duration=quotient(move.end - move.start, scale),
            cost_to_go=quotient(cost * numerator, denominator),
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the policy atomically.

        Args:
            path: Of the file.
        """
        with (
            blaming(path),
            replacing(Path(path)) as draft,
            zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            archive.writestr("policy.json", json.dumps(self._header))
            for name, array in self._arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array.astype("<i8", copy=False), allow_pickle=False)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Policy":
        """Reads a policy.

        Args:
            path: Of a file that `save` wrote.
        """
        with blaming(path):
            try:
                with zipfile.ZipFile(path) as archive:
                    header = json.loads(archive.read("policy.json"))
                    require_version(header)
                    arrays = {
                        name: np.load(archive.open(f"{name}.npy"), allow_pickle=False)
                        for name in (*_ARRAYS, "offsets", "pieces")
                    }
                policy = cls(header, arrays)
                policy._require_consistent()
            except InputError:
                raise
            except (
                zipfile.BadZipFile,
                zlib.error,
                ArithmeticError,
                AttributeError,
                EOFError,
                LookupError,
                MemoryError,
                TypeError,
                ValueError,
            ) as error:
                raise InputError(f"is not a policy file, or is damaged ({error})") from None
        return policy

    def _require_consistent(self) -> None:
        problem, offsets = self._problem, self._arrays["offsets"]
        if not (
            problem.kernel
            and len(problem.family_names) == len(problem.sizes)
            and len(self._header["jobs"]) == len(problem.due)
            and len(offsets) == state_count(problem) + 1
            and self._arrays["pieces"].shape == (offsets[-1], 3)
            and (np.diff(offsets) > 0).all()
        ):
            raise ValueError("its tables do not fit together")
        self.decide()
