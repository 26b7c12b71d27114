"""Peak memory of one call, measured in a process of its own. Linux only."""

import multiprocessing
import re
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any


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
