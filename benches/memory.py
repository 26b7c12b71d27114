"""Memory, on Linux: the peak of one call, and (run as a script) the growth over many."""

import multiprocessing
import re
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from sigfast import log_signature, signature, signature_size
from timing import verdict


def in_new_process(function: Callable[..., float], *arguments: Any) -> float:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def status_megabytes(field: str) -> float:
    status = Path("/proc/self/status").read_text()
    return int(re.findall(rf"{field}:\s+(\d+) kB", status)[0]) * 1024 / 1e6


def peak_beyond_result(call: Callable[[], Any]) -> float:
    """Megabytes by which `call` raises the resident memory, less the array that it returns."""
    Path("/proc/self/clear_refs").write_text("5")  # Resets the high-water mark.
    before = status_megabytes("VmRSS")
    result = call()
    return status_megabytes("VmHWM") - before - result.nbytes / 1e6


def peak_heap(call: Callable[[], Any]) -> float:
    """The process's most anonymous memory during `call`, in MB. Mapped files do not count."""
    samples, done = [status_megabytes("RssAnon")], threading.Event()

    def sample() -> None:
        while not done.wait(0.005):
            samples.append(status_megabytes("RssAnon"))

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        call()
    finally:
        done.set()
        sampler.join()
    return max(samples)


def growth_over_changing_shapes(calls: int = 10_000) -> tuple[float, float]:
    """Resident megabytes after a third of `calls` with random shapes, and after all of them."""
    random = np.random.default_rng(0)
    marks = []
    for call in range(1, calls + 1):
        channels, order = int(random.integers(1, 40)), int(random.integers(1, 9))
        while signature_size(channels, order) > 20_000:
            order -= 1
        x = random.normal(size=(*random.integers(1, 40, 2), channels))
        transform = (signature, log_signature)[call % 2]
        transform(x.astype(random.choice(["f4", "f8"])), order)
        if call in (calls // 3, calls):
            marks.append(status_megabytes("VmRSS"))
    return marks[0], marks[1]


if __name__ == "__main__":
    early, late = growth_over_changing_shapes()
    print(f"resident: {early:.0f} MB after 3333 calls, {late:.0f} MB after 10000")
    sys.exit(not verdict("MB of growth over the last two thirds", late - early, at_most=10))
