//! Running tasks on threads, in a way that can be interrupted and that survives `fork`.

pub(crate) mod cache;
pub(crate) mod headroom;
pub(crate) mod memory;
mod pool;
mod process;

use std::cell::Cell;
use std::num::NonZero;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use pulp::Arch;

use crate::error::{Error, Result};
use pool::Pool;
pub use pool::cores;

/// Work, in processor cycles, that repays waking another thread.
pub(crate) const CYCLES_PER_THREAD: f64 = 1.5e5;
/// Work between two looks at the clock and at the other threads.
const CYCLES_PER_CHECK: f64 = 1e6;
/// Asking for interruptions takes Python's global lock, so it is done seldom.
const POLL: Duration = Duration::from_millis(100);
/// The last tasks usually end sooner than a sleeping thread would wake.
const SPIN: Duration = Duration::from_micros(200);

/// Where and how a call runs. Only `level` can change its result, by rounding.
#[derive(Clone, Copy)]
pub struct Runtime<'a> {
    pub level: Arch,
    /// The most threads to use; [`cores`] bounds it too.
    pub threads: NonZero<usize>,
    /// Asked now and then, on the calling thread, whether to give up.
    pub interrupted: &'a dyn Fn() -> bool,
}

impl Default for Runtime<'_> {
    fn default() -> Self {
        Self { level: Arch::new(), threads: NonZero::<usize>::MAX, interrupted: &|| false }
    }
}

impl Runtime<'_> {
    /// Runs `work` on the calling thread and on as many others as `cycles` of work repay. Each
    /// takes tasks from its [`Worker`] until all of `0..tasks` are done or one fails.
    pub(crate) fn run(
        &self,
        tasks: usize,
        cycles: f64,
        work: &(dyn Fn(&mut Worker) -> Result<()> + Sync),
    ) -> Result<()> {
        let failure = OnceLock::new();
        let wanted = self.threads.get().min(tasks).min((cycles / CYCLES_PER_THREAD) as usize);
        let pool = (wanted > 1).then(Pool::current);
        let Some((pool, helpers)) = pool.as_deref().and_then(|pool| Some((pool, pool.threads()?)))
        else {
            let all = [Share::new(0..tasks)];
            return work(&mut Worker::new(&all, 0, &failure, Some(self.interrupted)));
        };

        // Threads start far apart: two that touch the same fresh huge page both pay to clear it.
        let threads = wanted.min(pool.cores);
        let shares: Vec<_> = (0..threads).map(|i| Share::new(part(tasks, threads, i))).collect();
        let run = |worker: &mut Worker| {
            if let Err(error) = work(worker) {
                failure.get_or_init(|| error);
            }
        };
        let helping = AtomicUsize::new(0);
        let caller = thread::current();
        helpers.in_place_scope(|scope| {
            // Threads that other calls keep busy are not waited for, but asked again at each poll.
            let started = Cell::new(1);
            let recruit = || {
                while started.get() < threads
                    && let Some(claim) = pool.claim()
                {
                    let home = started.replace(started.get() + 1);
                    let (shares, failure, run) = (&shares, &failure, &run);
                    let leaving = Leaving::new(&helping, &caller);
                    scope.spawn(move |_| {
                        // In this order, the thread is idle again by the time the call returns.
                        let _held = (claim, leaving);
                        run(&mut Worker::new(shares, home, failure, None));
                    });
                }
            };
            let poll = || {
                recruit();
                (self.interrupted)()
            };
            recruit();
            let mut worker = Worker::new(&shares, 0, &failure, Some(&poll));
            run(&mut worker);
            started.set(threads);
            let idle = Instant::now();
            while helping.load(Ordering::Acquire) > 0 {
                if idle.elapsed() < SPIN {
                    thread::yield_now();
                    continue;
                }
                thread::park_timeout(POLL);
                if let Err(error) = worker.check() {
                    failure.get_or_init(|| error);
                }
            }
        });
        failure.into_inner().map_or(Ok(()), Err)
    }

    /// Runs `work` on the calling thread alone, where it can be interrupted.
    pub(crate) fn alone<R>(&self, work: impl FnOnce(&mut Worker) -> Result<R>) -> Result<R> {
        work(&mut Worker::new(&[], 0, &OnceLock::new(), Some(self.interrupted)))
    }
}

/// Part `index` of `0..total` cut into `parts` nearly equal ranges, the longer ones first.
pub(crate) fn part(total: usize, parts: usize, index: usize) -> Range<usize> {
    let (each, extra) = (total / parts, total % parts);
    let start = |index: usize| index * each + index.min(extra);
    start(index)..start(index + 1)
}

/// Tells the calling thread that another is done, even one that panicked.
struct Leaving<'a>(&'a AtomicUsize, &'a thread::Thread);

impl<'a> Leaving<'a> {
    fn new(helping: &'a AtomicUsize, caller: &'a thread::Thread) -> Self {
        helping.fetch_add(1, Ordering::Relaxed);
        Self(helping, caller)
    }
}

impl Drop for Leaving<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Release);
        self.1.unpark();
    }
}

/// The tasks that one thread begins with, on a cache line of their own.
#[repr(align(128))]
struct Share {
    next: AtomicUsize,
    end: usize,
}

impl Share {
    fn new(tasks: Range<usize>) -> Self {
        Self { next: AtomicUsize::new(tasks.start), end: tasks.end }
    }
}

/// One thread's view of a run.
pub(crate) struct Worker<'a> {
    shares: &'a [Share],
    share: usize,
    emptied: usize,
    failure: &'a OnceLock<Error>,
    interrupted: Option<&'a dyn Fn() -> bool>,
    unchecked_cycles: f64,
    polled: Option<Instant>,
}

impl<'a> Worker<'a> {
    fn new(
        shares: &'a [Share],
        share: usize,
        failure: &'a OnceLock<Error>,
        interrupted: Option<&'a dyn Fn() -> bool>,
    ) -> Self {
        Self {
            shares,
            share,
            emptied: 0,
            failure,
            interrupted,
            unchecked_cycles: 0.0,
            polled: None,
        }
    }

    /// A task that nobody has taken: from this thread's share, then from the others'.
    pub fn next_task(&mut self) -> Option<usize> {
        while self.emptied < self.shares.len() {
            let share = &self.shares[self.share];
            let task = share.next.fetch_add(1, Ordering::Relaxed);
            if task < share.end {
                return Some(task);
            }
            self.emptied += 1;
            self.share = if self.share + 1 == self.shares.len() { 0 } else { self.share + 1 };
        }
        None
    }

    /// Reports about `cycles` of work done, and fails if the run should stop.
    #[inline]
    pub fn spend(&mut self, cycles: f64) -> Result<()> {
        self.unchecked_cycles += cycles;
        if self.unchecked_cycles < CYCLES_PER_CHECK { Ok(()) } else { self.check() }
    }

    #[cold]
    fn check(&mut self) -> Result<()> {
        self.unchecked_cycles = 0.0;
        if self.failure.get().is_some() {
            return Err(Error::Interrupted);
        }
        if let Some(interrupted) = self.interrupted
            && self.polled.is_none_or(|polled| polled.elapsed() >= POLL)
            // The first check only starts the clock, so that short calls never ask.
            && self.polled.replace(Instant::now()).is_some()
            && interrupted()
        {
            return Err(Error::Interrupted);
        }
        Ok(())
    }
}
