"""Threads, forks, signals and memory. Nothing here is timed: a fault hangs until the timeout."""

import multiprocessing
import operator
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import pytest

from keyloom import Segment, Snapshot, Store

PRELUDE = """
import itertools, os, random, signal, sys, threading
from keyloom import *
# A shell starts its background jobs with Ctrl-C ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
"""


def run(program):
    command = [sys.executable, "-W", "ignore", "-c", PRELUDE + textwrap.dedent(program)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


@pytest.mark.parametrize("method", ["spawn", "fork"])
def test_a_pool_of_processes_shares_a_segment(method):
    segment = Segment.build({"a": 1, "b": 2}, "a.kl")
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.starmap(operator.getitem, [(segment, "a"), (segment, "b")]) == [1, 2]


def test_threads_share_a_store():
    def count(_):
        while not store.compare_and_swap("count", seen := store["count"], seen + 1):
            pass

    with Store("index", values=int, sync=False) as store, ThreadPoolExecutor(4) as threads:
        store["count"] = 0
        list(threads.map(count, range(2000)))
        assert store["count"] == 2000


def test_a_forked_child_is_refused_the_store_and_leaves_it_alone():
    printed = run("""
        store, segment = Store("index", values=int), Segment.build(["a"])
        store["a"] = 1
        keys, snapshot = iter(store), store.snapshot()
        if os.fork() == 0:
            uses = (store.close, store.flush, keys.__next__, snapshot.__len__, store.__len__)
            for use in (*uses, lambda: store.update(b=2), lambda: store["a"]):
                try:
                    use()
                except RuntimeError as error:
                    print("Snapshot.open" in str(error))
            print("a" in segment, Snapshot.open("index")["a"])
            sys.exit()
        assert os.wait()[1] == 0
        store["c"] = 3
        try:
            Store("index")
        except BlockingIOError:
            print("locked")
        store.close()
    """)
    assert printed == ["True"] * 8 + ["1", "locked"]
    assert Snapshot.open("index") == {"a": 1, "c": 3}


def test_a_store_reopens_while_a_forked_child_lives():
    assert run("""
        store, (wait, wake) = Store("index"), os.pipe()
        if os.fork() == 0:
            os.close(wake)
            os.read(wait, 1)
            os._exit(0)
        store.add("a")
        store.close()
        print(*Store("index"))
    """) == ["a"]


# `itertools` and `map` run no bytecode, so only keyloom can let the other thread or the signal in.
ENDLESS = {
    "build": "Segment.build(itertools.repeat('key'), 'a.kl')",
    "filter": "Filter.build(itertools.repeat('key'), 'a.kl')",
    "update": "Store('index', sync=False).update(itertools.repeat('key'))",
    "lookups": "big.contains_many(itertools.repeat('key'))",
    "scan": "max(itertools.chain.from_iterable(itertools.repeat(big)))",
    "regex": "max(itertools.chain.from_iterable(map(big.regex, itertools.repeat('.*x'))))",
    "union": "max(map(len, map(big.union, itertools.repeat(big))))",
}


@pytest.mark.parametrize("call", ENDLESS)
def test_a_long_call_lets_threads_run_and_answers_ctrl_c(call):
    assert run(f"""
        big = Segment.build(random.Random(at).randbytes(8).hex() for at in range(100_000))
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            {ENDLESS[call]}
        except KeyboardInterrupt:
            print("interrupted", os.path.exists("a.kl"))
    """) == ["interrupted", "False"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the heap alone")
def test_a_build_takes_more_than_its_process_can_hold():
    assert run("""
        import resource
        resource.setrlimit(resource.RLIMIT_DATA, (96 << 20, 96 << 20))
        dice = random.Random(1)
        entries = ((dice.randbytes(40), dice.randbytes(200)) for _ in range(600_000))
        print(len(Segment.build(entries, "a.kl", memory=16 << 20)))
        print(os.path.getsize("a.kl") > 96 << 20)
    """) == ["600000", "True"]
