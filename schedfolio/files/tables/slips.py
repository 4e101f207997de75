"""What is allowed in a shop, and yet is likely a slip of the pen."""

import re
from collections import defaultdict
from collections.abc import Iterator

from schedfolio.files.tables.vocabulary import key_of
from schedfolio.model.shop import Shop


def slips_in_names(shop: Shop) -> Iterator[str]:
    families = dict.fromkeys(product.family for product in shop.products if product.family)
    groups = {
        "machines": [m.name for m in shop.machines],
        "products": [p.name for p in shop.products],
        "families": families,
    }
    for what, names in groups.items():
        first: dict[str, str] = {}
        for name in names:
            # A mark between digits counts: 1.5 is not 15.
            if (known := first.setdefault(key_of(re.sub(r"(?<=\d)\W+(?=\d)", "x", name)) or name, name)) != name:
                yield f"{known!r} and {name!r} are read as two {what}; if they are one, spell them alike"
    ordered, near = {job.product for job in shop.jobs}, defaultdict(list)
    for product in shop.products:
        for form in _shortened(product.name) if product.name in ordered else ():
            near[form].append(product.name)
    for name in (product.name for product in shop.products if product.name not in ordered):
        others = (other for form in _shortened(name) for other in near.get(form, ()) if key_of(other) != key_of(name))
        if other := next(others, None):
            yield f"nothing orders the product {name!r}; if it means {other!r}, its steps are missing there"


def _shortened(name: str) -> list[str]:
    """Two names share one of these if a letter tells them apart. Digits do not count: they number real variants."""
    return [name, *(name[:index] + name[index + 1 :] for index, mark in enumerate(name) if not mark.isdigit())] * (
        len(name) > 3
    )


def slips_in_hours(shop: Shop) -> Iterator[str]:
    always_open = [machine.name for machine in shop.machines if not machine.shifts]
    if len(always_open) == 1 and len(shop.machines) > 1:
        yield (
            f"{always_open[0]!r} is the only machine without shifts, "
            "so it works day and night; if it does, give it that shift"
        )
