"""Turns what an export holds into plain tables: orders with routings of their own, statuses and priorities."""

import unicodedata
from collections import defaultdict
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from schedfolio.base.errors import brief, listed, note
from schedfolio.base.exact import plain
from schedfolio.files.tables.cells import CellReader
from schedfolio.files.tables.layout import ORDER_COLUMNS, PROGRESS_EXTRAS
from schedfolio.files.tables.records import Names, Record
from schedfolio.files.tables.vocabulary import meaning, status_of

Rows = dict[str, list[Record]]
_OF_THE_ORDER = [*(column for column in ORDER_COLUMNS if column != "after"), "priority"]
_OF_THE_MOMENT = ["status", "done", *PROGRESS_EXTRAS]


def split_orders(rows: Rows) -> dict[str, str]:
    """Routings that name an order become that order and a product. Returns the item behind each product so made.

    Orders of one item share a product if their steps are the same. Else each gets its own, of the item's family.
    """
    by_job: dict[str, list[Record]] = defaultdict(list)
    known = {row["job"]: row for row in rows["orders"]}
    names = Names("job", known)
    for row in (row for row in rows["routings"] if "job" in row):
        by_job[names.match(row["job"]) or row["job"]].append(row)
    rows["routings"] = [row for row in rows["routings"] if "job" not in row]
    taken = {row.need("product") for row in rows["routings"]}
    routes: dict[str, dict[str, list[Record]]] = defaultdict(dict)
    for job, own in by_job.items():
        if job not in known:
            rows["orders"].append(known.setdefault(job, own[0].having({"job": job})))
        _merge(known[job], own)
        _take_progress(known[job], own, rows["progress"])
        steps = [
            row.having({k: v for k, v in row.items() if k not in (*_OF_THE_ORDER, *_OF_THE_MOMENT)}) for row in own
        ]
        routes[known[job].setdefault("product", job)][job] = steps
    items = {}
    for item, by_order in routes.items():
        first = next(iter(by_order.values()))
        shared = item not in taken and all(steps == first for steps in by_order.values())
        for job, steps in by_order.items():
            product = known[job]["product"] = item if shared else f"{item} ({job})"
            if product not in items:
                family = {} if shared or any("family" in step for step in steps) else {"family": item}
                rows["routings"] += [step.having(step | {"product": product} | family) for step in steps]
            items[product] = item
    return items


def _merge(order: Record, own: list[Record]) -> None:
    """Where an order's rows have different dates, the last due date and the first release count."""
    for column in (column for column in _OF_THE_ORDER if column != "job"):
        sources = [row for row in (order, *own) if column in row]
        values = list({_composed(row[column]): row[column] for row in sources}.values())
        if (
            len(values) > 1
            and column in ("due", "deadline", "release")
            and len({isinstance(v, date) for v in values}) == 1
        ):
            values = [(min if column == "release" else max)(values, key=_as_moment)]
            note(
                f"an order whose rows differ in `{column}` takes the "
                f"{'first' if column == 'release' else 'last'} of them"
            )
        if len(values) > 1:
            other = next(row for row in sources if _composed(row[column]) != _composed(values[0]))
            raise other.error(column, f"is {brief(other[column])} here, but {brief(values[0])} in {sources[0].where}")
        if values:
            order[column] = values[0]


def _composed(value: Any) -> Any:
    """An accented letter may be stored as one character or as two."""
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value


def _as_moment(value: Any) -> Any:
    return datetime.combine(value, time.max) if type(value) is date else value


def _status(row: Record, column: str) -> str | None:
    if column not in row:
        return None
    if (found := status_of(row[column])) is None:
        note(f"the status {brief(row[column])} is not known, and is read as open")
    return found or "waiting"


def _take_progress(order: Record, own: list[Record], progress: list[Record]) -> None:
    """A status that all of an order's rows share speaks of the order. Any other speaks of its row's operation."""
    statuses = {_status(row, "status") for row in own}
    of_order = len(statuses) == 1 and (len(own) > 1 or statuses != {"running"} or "operation_status" in own[0])
    if of_order and statuses != {None}:
        order.setdefault("status", own[0]["status"])
    finished = []
    for position, row in enumerate(own, 1):
        status = _status(row, "operation_status") or (None if of_order else _status(row, "status"))
        facts = {
            key.removeprefix("actual_"): row[key]
            for key in ("actual_start", "actual_end", "left", "done")
            if row.get(key)
        }
        finished.append(status in ("finished", "cancelled") or row.get("done", 0) >= order.get("quantity", 1))
        if finished[-1] or status == "running" or facts:
            step = " ".join(filter(None, [plain(row.get("step", Decimal(position))), row.get("operation")]))
            state = (
                {"status": "finished"}
                if finished[-1]
                else {"status": status}
                if status == "running" and "end" not in facts
                else {}
            )
            progress.append(row.having({"job": order["job"], "step": step, "machine": row["machine"]} | facts | state))
    if all(finished):
        order["status"] = "finished"


def leave_out_finished(rows: Rows) -> set[str]:
    """Drops the orders that need no more work, and returns their names.

    The others keep only the pieces still to make.
    """
    gone: dict[str, list[str]] = defaultdict(list)
    partly = []
    for order in rows["orders"]:
        status, done = _status(order, "status"), order.pop("done", 0)
        order.pop("status", None)
        if "quantity" in order and done >= order["quantity"] and status != "cancelled":
            status = "finished"
        if status in ("finished", "cancelled"):
            gone[status].append(order["job"])
        elif done and "quantity" in order:
            order["quantity"] -= done
            partly.append(order["job"])
        elif done:
            note(f"{order.at('done')} is ignored, as the order has no quantity")
    for status, names in gone.items():
        note(f"orders that are {status} are left out: {listed(names)}")
    if partly:
        note(f"the pieces that are done are taken off the quantity of {listed(partly)}")
    left_out = {name for names in gone.values() for name in names}
    rows["orders"] = [order for order in rows["orders"] if order["job"] not in left_out]
    return left_out


def weigh_priorities(orders: list[Record], most_urgent: str | None) -> None:
    """A priority becomes the weight: as it stands if the highest is the most urgent, and else in reverse."""
    ranked, worded = [], []
    for order in orders:
        if (text := order.pop("priority", None)) is None:
            continue
        if "weight" in order:
            note(f"the column {order.headers.get('priority', 'priority')} is ignored where an order has a weight")
        elif weight := meaning("priorities", text) if not text[0].isdecimal() else None:
            order["weight"] = Decimal(weight)
            worded.append(f"{text} weighs {weight}")
        else:
            try:
                ranked.append((order, CellReader(None, None, None).read(text, "number")))
            except ValueError:
                note(f"the priority {brief(text)} is not known, and is read as normal")
    if worded:
        note(f"priorities are read as weights: {listed(dict.fromkeys(worded))}")
    if not ranked:
        return
    lowest, highest = min(number for _, number in ranked), max(number for _, number in ranked)
    for order, number in ranked:
        order["weight"] = highest + 1 - number if most_urgent == "lowest" else number + max(1 - lowest, 0)
    if most_urgent is None:
        note(
            "a higher priority is read as more urgent, and as the order's weight; "
            "else set most_urgent_priority to lowest"
        )
