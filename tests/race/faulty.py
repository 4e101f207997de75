"""Methods that misbehave."""

import ctypes
import os
import signal
import sys
import time

import numpy as np

from schedfolio.plugin import Bid, Feature, ShopSchedule, Strategy


class Faulty(Strategy):
    features = ~Feature(0)
    exact = True

    @property
    def name(self):
        return type(self).__name__.lower()

    def bid(self, instance):
        return Bid(1000)


class Raises(Faulty):
    def run(self, context):
        raise KeyError("oops")


class Exits(Faulty):
    def run(self, context):
        os._exit(7)


class Segfaults(Faulty):
    def run(self, context):
        os.kill(os.getpid(), signal.SIGSEGV)


class Hangs(Faulty):
    def run(self, context):
        ctypes.PyDLL(None).sleep(600)  # a PyDLL keeps the GIL


class Floods(Faulty):
    def run(self, context):
        while not context.should_stop():
            print("x" * 10**5)
            os.write(2, b"y" * 10**5)


class Eats(Faulty):
    def run(self, context):
        hoard = []
        while len(hoard) < 100:
            hoard.append(np.ones(20 * 2**20, np.uint8))
            time.sleep(0.01)
        time.sleep(600)


class Overlaps(Faulty):
    def run(self, context):
        duration = context.instance.option_duration
        context.offer(ShopSchedule(np.arange(len(duration)), 0 * duration, duration, duration))


class Garbles(Faulty):
    def run(self, context):
        context.offer(ShopSchedule([0], [0], [0], [0]))


class FalseBound(Faulty):
    def run(self, context):
        context.offer_bound(10**6)


class FalseInfeasible(Faulty):
    def run(self, context):
        context.offer_infeasible()


class Sleeps(Faulty):
    def run(self, context):
        while not context.should_stop():
            time.sleep(0.01)


PLUGIN = f"""
import sys
sys.path.insert(0, {os.path.dirname(__file__)!r})
import faulty
from schedfolio.plugin import hookimpl

print("hello from a chatty plugin")

@hookimpl
def schedfolio_strategies():
    return [faulty.Hangs(), faulty.Floods()]
"""


def install(folder, source):
    """An environment in which a distribution with this module is installed."""
    (folder / "stranger.py").write_text(source)
    (info := folder / "stranger-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: stranger\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[schedfolio]\nstranger = stranger\n")
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), *sys.path])}
