"""Work spread over the cores."""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numba

_Result = TypeVar("_Result")


def in_parallel(
    work: Callable[[int, int], _Result], count: int, batch: int, most_threads: int = sys.maxsize
) -> Iterator[_Result]:
    """Run `work(start, stop)` over `range(count)` on `NUMBA_NUM_THREADS` threads, yielding in order.

    The batches do not depend on the number of threads, so neither do the results.
    """
    spans = [(start, min(start + batch, count)) for start in range(0, count, batch)]
    threads = min(numba.get_num_threads(), len(spans), most_threads) if len(spans) > 1 else 1
    if threads == 1:
        yield from (work(*span) for span in spans)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(lambda span: work(*span), spans)
    finally:
        pool.shutdown(cancel_futures=True)


def run_in_parallel(
    work: Callable[[int, int], None], count: int, batch: int, report: Callable[[float], None] | None = None
) -> None:
    """As `in_parallel`, for work that fills arrays. `report` is told the share that is done."""
    for done, _ in enumerate(in_parallel(work, count, batch), start=1):
        if report:
            report(min(done * batch / count, 1.0))


def per_thread(make: Callable[[], _Result]) -> Callable[[], _Result]:
    """Each thread gets its own of what `make` returns, and keeps it."""
    made = cache(lambda thread: make())
    return lambda: made(threading.get_ident())
