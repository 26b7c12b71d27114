"""Threads, forks, signals, imports and memory limits."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from reference import walks
from sigfast import log_signature, rolling_signature, signature

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses fork, signals or /proc")


@pytest.mark.parametrize(
    "call",
    [
        lambda jobs: signature(walks(0, 999, 50, 3), 5, n_jobs=jobs),
        lambda jobs: signature(walks(1, 200_000, 3).astype("f4"), 4, time=True, n_jobs=jobs),
        lambda jobs: signature(walks(2, 100, 5), 7, n_jobs=jobs),
        lambda jobs: signature([walks(n, n * n, 2) for n in range(1, 99)], 6, n_jobs=jobs),
        lambda jobs: log_signature(walks(3, 3, 9000, 4), 4, n_jobs=jobs),
        lambda jobs: rolling_signature(walks(4, 9000, 4), 4, 500, n_jobs=jobs),
    ],
)
def test_results_do_not_depend_on_the_threads(call):
    alone = call(1)
    for jobs in (None, -1, -2, 2, 1000):
        np.testing.assert_array_equal(call(jobs), alone)


def test_calls_from_many_threads_at_once():
    jobs = [(walks(seed, 200, 60, 2 + seed % 4), 2 + seed % 3) for seed in range(48)]
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda job: signature(*job), jobs))
    for job, result in zip(jobs, results, strict=True):
        np.testing.assert_array_equal(result, signature(*job, n_jobs=1))


def test_import_loads_numpy_alone(run_python):
    script = """
        import sys, numpy
        before = set(sys.modules)
        import sigfast
        sigfast.signature([[0, 1], [1, 2]], 2)
        loaded = {name.split(".")[0] for name in set(sys.modules) - before}
        print(*sorted(loaded - set(sys.stdlib_module_names) - {"numpy"}))
    """
    assert run_python(script) == "sigfast"


def test_rayon_num_threads_bounds_the_threads(run_python):
    script = "from sigfast._transforms import thread_count as t; print(t(None), t(-1), t(8))"
    assert run_python(script, RAYON_NUM_THREADS="1") == "1 1 1"


@linux_only
def test_a_child_forked_while_the_parent_computes(run_python):
    script = """
        import multiprocessing, threading
        import numpy as np, sigfast

        x = np.random.default_rng(0).normal(size=(500, 100, 3))
        def work(m):
            return sigfast.signature(x, m).tobytes()

        expected, stop = work(4), threading.Event()
        def keep_busy():
            while not stop.is_set():
                work(3)
        threading.Thread(target=keep_busy).start()
        with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
            results = pool.map(work, [4] * 8, chunksize=1)
        stop.set()
        print(results == [expected] * 8)
    """
    assert run_python(script) == "True"


@linux_only
@pytest.mark.parametrize(
    "call",
    [
        "signature(np.broadcast_to(x[0], (1, 10**12, 4)), 5)",
        "signature(np.broadcast_to(x[0], (64, 10**11, 4)), 6)",
        "signature(np.broadcast_to(x[0], (10**12, 4)), 10, n_jobs=1)",
        "log_signature(np.broadcast_to(x[0], (3, 10**13, 4)), 1)",
        "rolling_signature(np.broadcast_to(x[0], (10**13, 4)), 3, None, step=10**12)",
        "signature_backward(np.broadcast_to(x[0], (10**7, 4)), 8, np.ones(87380))",
        "signature_coefficients(np.broadcast_to(x[0], (10**7, 4)), sigfast.words(4, 8))",
        "SignatureStream(4, 9).update(np.broadcast_to(x[0], (10**6, 4)))",
    ],
)
def test_ctrl_c_ends_a_call_that_would_take_hours(run_python, call):
    # The signal comes from another Python thread, which runs only if the GIL is released.
    script = f"""
        import os, signal, threading
        import numpy as np, sigfast

        x = np.ones((2, 4))
        sigfast.signature(x, 2)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
            sigfast.{call}
        except KeyboardInterrupt:
            print(sigfast.signature([0, 2], 2))
    """
    assert run_python(script) == "[2. 2.]"


def test_the_first_call_runs_no_python_in_which_ctrl_c_would_panic(run_python):
    script = """
        import sys
        import numpy as np
        from sigfast import _core
        from sigfast._transforms.request import Request

        request = Request(1)
        x, lengths, out, entered = np.ones((2, 1)), np.ones(2, np.uintp), np.empty((2, 1)), []
        sys.setprofile(lambda frame, event, _: event == "call" and entered.append(frame))
        _core.transform(request, x, lengths, out, None)
        print(entered)
    """
    assert run_python(script) == "[]"


@linux_only
def test_under_a_memory_cap_calls_raise_and_the_process_lives(run_python):
    script = """
        import resource
        import numpy as np, sigfast
        sigfast.signature([0, 2], 2)

        def ones(*shape):
            return np.broadcast_to(1.0, shape)
        calls = [
            lambda: sigfast.signature(ones(64, 3, 10), 8),
            lambda: sigfast.signature(ones(16, 200, 10), 5),
            lambda: sigfast.signature(ones(4, 3, 900), 2),
            lambda: sigfast.signature(ones(10**5, 6), 5),
            lambda: sigfast.signature(ones(10**7, 2), 2, lengths=np.broadcast_to(1, 10**7)),
            lambda: sigfast.log_signature(ones(3, 2), 22),
            lambda: sigfast.log_signature(ones(3, 3), 10, basis="brackets"),
            lambda: sigfast.rolling_signature(ones(300, 8), 6, 298),
            lambda: sigfast.signature_backward(ones(16, 20, 10), 5, ones(16, 111110)),
            lambda: sigfast.signature_backward(ones(4, 900), 2, ones(810900)),
            lambda: sigfast.SignatureStream(8, 5, window=400).update(ones(420, 8)),
        ]
        refused = 0
        for spare in (1, 2, 4, 8, 16, 32):
            for call in calls:
                with open("/proc/self/statm") as pages:
                    used = int(pages.read().split()[0]) * resource.getpagesize()
                resource.setrlimit(resource.RLIMIT_AS, (used + spare * 2**20, -1))
                try:
                    call()
                except MemoryError:
                    refused += 1
                resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
        print(refused > 20, sigfast.signature([0, 2], 2))
    """
    assert run_python(script) == "True [2. 2.]"
