//! A bounded cache of plans. A plan depends on its key alone, so the cache changes no result.

use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

use super::process::PerProcess;
use crate::error::Result;

const MAX_BYTES: usize = 32 << 20;
const MAX_PLANS: usize = 128;

static CACHE: PerProcess<Mutex<Cache>> = PerProcess::new();

pub(crate) trait Cached: Any + Send + Sync {
    type Key: PartialEq + Copy;

    fn key(&self) -> Self::Key;
    fn bytes(&self) -> usize;
}

/// Plans with their sizes, the last used last.
#[derive(Default)]
struct Cache(Vec<(Arc<dyn Any + Send + Sync>, usize)>);

/// The plan for `key`, from `build` unless the cache has it.
pub(crate) fn cached<P: Cached>(key: P::Key, build: impl FnOnce() -> Result<P>) -> Result<Arc<P>> {
    let cache = CACHE.get();
    let lock = || cache.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(plan) = lock().find(key) {
        return Ok(plan);
    }
    let plan = Arc::new(build()?);
    lock().insert(plan.clone());
    Ok(plan)
}

impl Cache {
    fn find<P: Cached>(&mut self, key: P::Key) -> Option<Arc<P>> {
        let has_key = |plan: &dyn Any| plan.downcast_ref::<P>().is_some_and(|p| p.key() == key);
        let position = self.0.iter().rposition(|(plan, _)| has_key(&**plan))?;
        self.0[position..].rotate_left(1);
        self.0.last()?.0.clone().downcast().ok()
    }

    fn insert<P: Cached>(&mut self, plan: Arc<P>) {
        let bytes = plan.bytes();
        if bytes > MAX_BYTES {
            return;
        }
        self.0.push((plan, bytes));
        while self.0.len() > MAX_PLANS || self.0.iter().map(|e| e.1).sum::<usize>() > MAX_BYTES {
            self.0.remove(0);
        }
    }
}
