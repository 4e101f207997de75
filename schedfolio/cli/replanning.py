"""`schedfolio compare` and `schedfolio promise`."""

from argparse import Namespace
from collections.abc import Sequence
from decimal import Decimal

from schedfolio import files
from schedfolio.cli import EXIT_NO_SCHEDULE, warn
from schedfolio.cli.commands import read_problem, source
from schedfolio.cli.display import figure, table
from schedfolio.files import json_format
from schedfolio.model.rows import Operation
from schedfolio.model.shop import Shop
from schedfolio.planning import comparing, promising
from schedfolio.result.words import counted, due_words, how_long, when

_MOST_ROWS = 40


def compare(arguments: Namespace) -> int:
    problem, schedules = read_problem(arguments), map(files.read_schedule, (arguments.before, arguments.after))
    found = comparing.compare(problem, *schedules)
    for message in found.warnings:
        warn(message)
    if arguments.json:
        arguments.out.write(json_format.dumps(found.to_data()))
        return 0
    shop = found.problem
    shown = {"objective", "late_orders", "makespan", *(term for rank in shop.ranks for term in rank.weights())}
    totals = [(name.replace("_", " "), *map(figure, pair)) for name, pair in found.totals.items() if name in shown]
    parts = [
        (
            f"{counted(len(found.operations), 'operation')} and the completions "
            f"of {counted(len(found.orders), 'order')} differ."
        ),
        table([("", "A", "B"), *totals]),
        _orders(shop, found.orders, "complete in A", "complete in B"),
        _operations(shop, found.operations),
    ]
    print("\n\n".join(filter(None, parts)), file=arguments.out)
    return 0


def promise(arguments: Namespace) -> int:
    problem, start = read_problem(arguments), files.read_schedule(arguments.start)
    with files.blaming(source(arguments)):
        found = promising.promise(
            problem, start, arguments.product, arguments.quantity, lot_size=arguments.lot_size, now=arguments.now
        )
    for message in found.warnings:
        warn(message)
    shop, lines = found.problem, ["No place was found for it without moving other work."]
    if found.completion is not None:
        lines = [
            (
                f"{arguments.quantity} × {arguments.product} can be complete at "
                f"{when(shop, found.completion)}, and nothing else moves."
            )
        ]
    if found.sooner is not None:
        lines.append(f"Ahead of all that has not begun, it is complete at {when(shop, found.sooner)}.")
        lines += [
            f"That delays {counted(len(found.delays), 'order')}."
            if found.delays
            else "That moves other work, but no order completes later.",
            _orders(shop, found.delays, "complete", "would be"),
        ]
    elif found.completion is not None:
        lines.append("Putting it ahead of other work gains nothing.")
    arguments.out.write(json_format.dumps(found.to_data()) if arguments.json else "\n".join(filter(None, lines)) + "\n")
    return EXIT_NO_SCHEDULE if found.completion is None and found.sooner is None else 0


def _first_rows(head: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    more = f"\nand {len(rows) - _MOST_ROWS:,} more; --json lists all" * (len(rows) > _MOST_ROWS)
    return table([head, *rows[:_MOST_ROWS]]) + more if rows else ""


def _orders(shop: Shop, orders: Sequence[comparing.OrderChange], *heads: str) -> str:
    dues = {job.name: due_words(shop, job) for job in shop.jobs}

    def at(time: Decimal | None, due: Decimal | None) -> str:
        return "-" if time is None else when(shop, time) + " (late)" * (due is not None and time > due)

    def shift(order: comparing.OrderChange) -> Decimal:
        return Decimal(0) if order.before is None or order.after is None else order.after - order.before

    rows = [
        (o.job, dues.get(o.job, ""), at(o.before, o.due), at(o.after, o.due), _signed(shop, shift(o)))
        for o in sorted(orders, key=lambda order: -abs(shift(order)))
    ]
    return _first_rows(("order", "due", *heads, "change"), rows)


def _signed(shop: Shop, shift: Decimal) -> str:
    return f"{how_long(shop, abs(shift))} {'later' if shift > 0 else 'sooner'}" if shift else ""


def _operations(shop: Shop, changes: Sequence[comparing.OperationChange]) -> str:
    products = {product.name: product.steps for product in shop.products}
    routes = {job.name: products[job.product] for job in shop.jobs}

    def named(row: Operation) -> tuple[str, object]:
        steps = routes.get(row.job, ())
        return row.job + f"/{row.lot}" * (row.lot > 1), steps[row.step - 1].label(row.step) if 0 < row.step <= len(
            steps
        ) else row.step

    rows = [
        (*named(next(filter(None, pair))), *(f"{r.machine}, {when(shop, r.start)}" if r else "-" for r in pair))
        for pair in changes
    ]
    return _first_rows(("order", "step", "in A", "in B"), rows)
