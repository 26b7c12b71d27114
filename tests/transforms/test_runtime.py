"""Sharing a machine: with other calls, other workers, and within a container's limits."""

import sys

import pytest

from sigfast import _core

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses fork, affinity or /proc")
several_cores = pytest.mark.skipif(_core.cores() < 2, reason="needs two cores")

PRELUDE = """
        import ctypes, faulthandler, os, pathlib, signal, sys, threading, time
        import numpy as np, sigfast
        from sigfast._transforms import thread_count

        x = np.random.default_rng(0).normal(size=(500, 100, 3))
        libc = ctypes.CDLL(None)

        def endless():
            sigfast.signature(np.broadcast_to(np.ones(4), (64, 10**11, 4)), 6)

        def helpers():
            tasks = pathlib.Path("/proc/self/task").iterdir()
            return [task for task in tasks if (task / "comm").read_text().startswith("sigfast")]

        def ticks(task):
            return int((task / "stat").read_text().split()[13])

        def until(condition):
            while not condition():
                time.sleep(0.01)

        def done(*results):
            print(*results, flush=True)
            os._exit(0)

        def unshare(flag):
            # Into a namespace of this process's own, as root or within one of users.
            if libc.unshare(flag) and libc.unshare(flag | 0x10000000):
                done("no namespaces")
"""


@pytest.fixture
def run(run_python):
    def with_prelude(script, **environment):
        printed = run_python(PRELUDE + script, OPENBLAS_NUM_THREADS="1", **environment)
        if printed == "no namespaces":
            pytest.skip("this process may not make namespaces")
        return printed

    return with_prelude


@several_cores
def test_a_short_call_finishes_beside_a_long_one(run):
    script = """
        expected = sigfast.signature(x, 4, n_jobs=1)
        threading.Thread(target=endless, daemon=True).start()
        until(lambda: helpers() and all(ticks(task) > 2 for task in helpers()))
        done((sigfast.signature(x, 4) == expected).all())
    """
    assert run(script, RAYON_NUM_THREADS="2") == "True"


@several_cores
def test_a_call_that_began_alone_takes_on_a_thread_that_falls_idle(run):
    script = """
        def second():
            until(lambda: helpers() and ticks(helpers()[0]) > 2)
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
            endless()

        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=second, daemon=True).start()
        try:
            endless()
        except KeyboardInterrupt:
            before = ticks(helpers()[0])
            until(lambda: ticks(helpers()[0]) > before + 5)
            done("helped")
    """
    assert run(script, RAYON_NUM_THREADS="2") == "helped"


@several_cores
def test_each_call_follows_its_callers_affinity(run):
    script = """
        every = os.sched_getaffinity(0)
        for cores in ({min(every)}, every, {max(every)}):
            os.sched_setaffinity(0, cores)
            sigfast.signature(x, 4)
            if len(cores) > 1:
                until(helpers)
            unbound = [os.sched_getaffinity(int(task.name)) == every for task in helpers()]
            print(thread_count(None), unbound)
    """
    assert run(script, RAYON_NUM_THREADS="2").splitlines() == ["1 []", "2 [True]", "1 [True]"]


@several_cores
def test_a_joblib_worker_takes_its_share_of_the_cores(run):
    script = """
        import joblib

        def work():
            sigfast.signature(x, 4)
            return thread_count(None), thread_count(-1), len(helpers()), thread_count(2)

        with joblib.parallel_config("loky", inner_max_num_threads=1):
            print(*joblib.Parallel(2)([joblib.delayed(work)()]), thread_count(None))
    """
    assert run(script, RAYON_NUM_THREADS="2", OMP_NUM_THREADS="1") == "(1, 1, 0, 2) 2"


def test_a_call_on_another_thread_goes_on_without_the_gil(run):
    script = """
        thread = threading.Thread(target=endless, daemon=True)
        thread.start()
        task = pathlib.Path(f"/proc/self/task/{thread.native_id}")
        until(lambda: ticks(task) > 2)

        # Nothing here gives up the lock: a PyDLL keeps it, and the others may not ask for it.
        sys.setswitchinterval(1000)
        clock = time.pthread_getcpuclockid(thread.ident)
        time.sleep(0.3)
        start = time.clock_gettime(clock)
        while time.clock_gettime(clock) < start + 0.3:
            ctypes.PyDLL(None).usleep(10_000)
        done("it went on")
    """
    assert run(script) == "it went on"


@pytest.mark.parametrize("start", ["import", "fork"])
def test_ctrl_c_is_heard_whichever_thread_imported_or_forked(run_python, start):
    script = f"""
        import os, signal, threading
        import numpy as np

        def interrupted():
            import sigfast
            signal.signal(signal.SIGALRM, signal.default_int_handler)
            try:
                signal.setitimer(signal.ITIMER_REAL, 0.2)
                sigfast.signature(np.broadcast_to(np.ones(4), (10**12, 4)), 5)
            except KeyboardInterrupt:
                print("heard", flush=True)
                os._exit(0)

        def elsewhere():
            from sigfast import signature
            if {start == "fork"}:
                os.waitpid(os.fork() or interrupted(), 0)
                os._exit(0)

        thread = threading.Thread(target=elsewhere)
        thread.start()
        thread.join()
        interrupted()
    """
    assert run_python(script) == "heard"


@several_cores
def test_a_child_with_its_ancestors_process_id(run):
    script = """
        def become_process_one():
            unshare(0x20000000)
            if child := os.fork():
                os._exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
            faulthandler.dump_traceback_later(60, exit=True)  # Process 1 is deaf to most signals.
            result = sigfast.signature(x, 4).tobytes()
            faulthandler.cancel_dump_traceback_later()
            return os.getpid(), result

        done(become_process_one() == become_process_one())
    """
    assert run(script) == "True"


@pytest.mark.parametrize(
    "call",
    [
        "signature(np.broadcast_to(x[0], (10**5, 100, 3)), 5)",
        "signature(np.broadcast_to(x[0], (10**5, 100, 3)), 5, scalar_term=True)",
        "combine(np.broadcast_to(1.0, (10**7, 6)), np.ones(6), 2, 2)",
        "log_signature(np.ones((3, 8)), 8)",
        "fill_missing(np.broadcast_to(x[0], (10**5, 100, 3)))",
    ],
)
def test_above_a_containers_memory_limit(run, call):
    script = f"""
        unshare(0x20000)
        # Private first, so that the stand-in for the control groups is seen by this process alone.
        if libc.mount(b"none", b"/", None, 0x44000, None):
            done("no namespaces")
        if libc.mount(b"none", b"/sys/fs/cgroup", b"tmpfs", 0, None):
            done("no namespaces")
        os.mkdir("/sys/fs/cgroup/memory")
        for limit in ("limit_in_bytes", "memsw.limit_in_bytes"):
            pathlib.Path("/sys/fs/cgroup/memory/memory." + limit).write_text("100000000")
        pathlib.Path("/sys/fs/cgroup/memory.max").write_text("100000000")
        pathlib.Path("/sys/fs/cgroup/memory.swap.max").write_text("0")

        assert sigfast.signature(np.broadcast_to(x[0, :2], (15_000, 2, 3)), 5).nbytes > 4e7
        try:
            sigfast.{call}
        except MemoryError as error:
            print(error)
    """
    assert "memory" in run(script)
