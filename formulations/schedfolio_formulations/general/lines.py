"""Recognises a shop in which all jobs pass the same machines in the same order."""

import numpy as np

from schedfolio.plugin import Feature, Ints, ShopInstance


def common_route(shop: ShopInstance) -> Ints | None:
    """The machine of each stage, if every job is one chain of steps through them."""
    stages, rest = divmod(shop.op_count, shop.job_count)
    if rest or shop.features & Feature.of("alternatives lots routing_graphs"):
        return None
    if (np.diff(shop.job_first_op) != stages).any():
        return None
    routes = shop.option_machine.reshape(-1, stages)
    return shop.option_machine[:stages] if (routes == routes[0]).all() else None
