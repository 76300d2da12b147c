//! The public handle of a store. Its scans and counts are in [`snapshot`](super::snapshot).

use std::fmt;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use super::directory::Directory;
use super::disk::Lock;
use super::engine::Engine;
use super::view::{View, live};
use super::{
    Batch, CompactionPlan, Durability, Snapshot, StoreOptions, StoreStats, background, lock, open,
};
use crate::error::Result;
use crate::segment::Segment;
use crate::value::{AsValue, RawValue, Value};

/// A sorted map of byte keys that takes writes and survives crashes: a directory of segments.
///
/// Clones share the open store, and any number of threads may read and write through them. One
/// process at a time can open it for writing; others can open a [`Snapshot`].
///
/// After a failed write, sync, flush or compaction, every later write returns that error. Reads go
/// on, and opening the store again recovers it.
///
/// ```
/// use keyloom::{Batch, Store};
///
/// # let directory = tempfile::tempdir().unwrap();
/// # let path = directory.path().join("index");
/// let store: Store<u64> = Store::open(&path)?;
/// store.put("user/1", 0)?;
/// let before = store.snapshot();
///
/// let mut batch = Batch::new();
/// batch.delete("user/1")?;
/// batch.put("user/2", 96)?;
/// store.write(&batch)?;
///
/// assert_eq!(store.first()?, Some((b"user/2".to_vec(), 96)));
/// assert_eq!(before.get("user/1")?, Some(0));
/// store.close()?;
/// # Ok::<(), keyloom::Error>(())
/// ```
#[derive(Clone)]
pub struct Store<V: Value = ()> {
    handle: Arc<Handle>,
    value: PhantomData<V>,
}

/// The background threads hold only the engine, so dropping the last clone of this stops them.
struct Handle {
    engine: Arc<Engine>,
    running: Mutex<Option<(Lock, Vec<JoinHandle<()>>)>>,
}

impl<V: Value> Store<V> {
    /// Opens the store in a directory, and creates it if that is missing or empty.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Store::open_with(path, StoreOptions::new())
    }

    /// The same with `options`.
    pub fn open_with(path: impl AsRef<Path>, options: StoreOptions) -> Result<Self> {
        // The process may change its working directory while the store is open.
        let path = std::path::absolute(&path).unwrap_or_else(|_| path.as_ref().to_owned());
        Store::open_in(Directory::real(&path), options)
    }

    pub(super) fn open_in(directory: Directory, options: StoreOptions) -> Result<Self> {
        let (engine, file_lock) = open::open(directory, V::KIND, options)?;
        let handle =
            Handle { engine: Arc::new(engine), running: Mutex::new(Some((file_lock, Vec::new()))) };
        if let Some((_, threads)) =
            lock(&handle.running).as_mut().filter(|_| handle.engine.options.background)
        {
            background::start(&handle.engine, threads)?;
        }
        Ok(Store { handle: Arc::new(handle), value: PhantomData })
    }

    fn engine(&self) -> &Engine {
        &self.handle.engine
    }

    pub(super) fn view(&self) -> View {
        self.engine().view().clone()
    }

    /// Sets the value of `key`; for keys alone, `value` is `()`.
    pub fn put(&self, key: impl AsRef<[u8]>, value: impl AsValue<V>) -> Result<()> {
        let mut batch = Batch::new();
        batch.put(key, value)?;
        self.write(&batch)
    }

    /// Removes `key`, if it is stored.
    pub fn delete(&self, key: impl AsRef<[u8]>) -> Result<()> {
        let mut batch = Batch::new();
        batch.delete(key)?;
        self.write(&batch)
    }

    /// Applies a batch atomically, with the store's [durability](StoreOptions::durability).
    ///
    /// Readers can see it just before it is durable. If this fails, the batch may or may not be
    /// there after reopening, but never in part.
    pub fn write(&self, batch: &Batch<V>) -> Result<()> {
        self.write_with(batch, self.engine().options.durability)
    }

    /// The same with a durability of its own.
    pub fn write_with(&self, batch: &Batch<V>, durability: Durability) -> Result<()> {
        self.engine().write(&batch.records, batch.len(), durability)
    }

    /// Makes every write so far durable.
    pub fn sync(&self) -> Result<()> {
        self.engine().write(&[], 0, Durability::Synced)
    }

    /// Whether `key` is stored.
    pub fn contains(&self, key: impl AsRef<[u8]>) -> Result<bool> {
        Ok(self.find(key.as_ref(), |_| ())?.is_some())
    }

    /// The value of `key`.
    pub fn get(&self, key: impl AsRef<[u8]>) -> Result<Option<V>> {
        self.find(key.as_ref(), |value| value.to_owned())
    }

    /// Takes no snapshot, which would make the next write copy nodes of the memtable.
    #[inline]
    fn find<T>(&self, key: &[u8], take: impl Fn(RawValue) -> T) -> Result<Option<T>> {
        let view = self.engine().view();
        if let Some(value) = view.active.get(key) {
            return Ok(live(value).map(take));
        }
        let base = view.base.clone();
        drop(view);
        Ok(base.get(key)?.and_then(live).map(take))
    }

    /// The store as it is now.
    pub fn snapshot(&self) -> Snapshot<V> {
        Snapshot {
            view: self.view(),
            directory: self.engine().directory.clone(),
            value: PhantomData,
        }
    }

    /// Moves every write so far from the log into segments.
    pub fn flush(&self) -> Result<()> {
        self.engine().flush()
    }

    /// Does the flushes and compactions that are due, or waits until the background threads have.
    pub fn maintain(&self) -> Result<()> {
        self.engine().flush_frozen()?;
        self.engine().compact_while_due()
    }

    /// Merges all that has been written so far into one run, on [`StoreOptions::threads`] threads.
    ///
    /// It is a [`CompactionPlan`] in the store's own directory, so if it is interrupted, the next
    /// call keeps the finished tasks.
    pub fn compact(&self) -> Result<()> {
        self.engine().compact()
    }

    /// Flushes, and writes a plan to merge all runs into `directory`. If that holds a plan for this
    /// store that can still be committed, returns that one.
    ///
    /// There are up to `tasks` tasks (at most a million), or as many as suit the store's size.
    /// Writes can go on. Background compaction leaves the plan's inputs alone, unless the number of
    /// runs reaches its limit.
    pub fn plan_compaction(
        &self,
        directory: impl AsRef<Path>,
        tasks: Option<usize>,
    ) -> Result<CompactionPlan> {
        self.engine().plan_compaction(self.engine().directory.at(directory.as_ref()), tasks)
    }

    /// Checks that every task's output is whole, swaps them all in at once, and removes the job's
    /// files. Writes since the plan are kept. An incomplete or overtaken plan is refused, and the
    /// store stays as it is.
    pub fn commit_compaction(&self, plan: &CompactionPlan) -> Result<()> {
        self.engine().commit_compaction(plan)
    }

    /// Adds the entries of `segments` atomically and durably, by copying them into the store. They
    /// win over earlier writes, and later segments win over earlier ones.
    pub fn ingest<D: AsRef<[u8]>>(&self, segments: &[Segment<V, D>]) -> Result<()> {
        self.engine().ingest(&segments.iter().map(Segment::reader).collect::<Vec<_>>())
    }

    /// Copies the store as it is now: see [`Snapshot::checkpoint`].
    pub fn checkpoint(&self, directory: impl AsRef<Path>) -> Result<()> {
        self.snapshot().checkpoint(directory)
    }

    /// Checks every file of the store afresh. Returns the first damage;
    /// [`inspect::verify`](crate::inspect::verify) lists all of it.
    pub fn verify(&self) -> Result<()> {
        super::verify(&self.engine().directory).into_iter().next().map_or(Ok(()), Err)
    }

    /// The store's size and shape.
    pub fn stats(&self) -> StoreStats {
        let ledger = lock(&self.engine().ledger);
        let sealed: u64 = ledger.manifest.logs.iter().map(|log| log.synced_len).sum();
        StoreStats::new(
            &ledger.manifest,
            &self.view(),
            sealed + self.engine().log_len.load(Relaxed),
        )
    }

    /// Flushes, finishes the compactions that are due, and releases the lock. Returns any error
    /// that the background work has met. Clones can then only read.
    ///
    /// Dropping the last clone is quicker and as safe: it syncs the log and abandons the rest. But
    /// it cannot report an error.
    pub fn close(self) -> Result<()> {
        let settled = self.flush().and_then(|()| self.maintain());
        settled.and(self.handle.shut_down())
    }
}

impl Handle {
    fn shut_down(&self) -> Result<()> {
        let mut running = lock(&self.running);
        let Some((_file_lock, threads)) = running.take() else { return Ok(()) };
        let engine = &*self.engine;
        background::stop(engine, threads);
        // Whoever is changing files finishes before the lock goes; whoever comes later is refused.
        let (_ingesting, mut writer) = (lock(&engine.ingesting), lock(&engine.writer));
        let _idle = (lock(&engine.compacting), lock(&engine.flushing));
        let synced = writer.take().map_or(Ok(()), |log| log.sync_through(log.len()));
        let healthy = engine.check();
        engine.mark_closed();
        healthy.and(synced)
    }
}

// A panic inside the store stops it, so no write ever builds on work that was cut short.
impl UnwindSafe for Handle {}
impl RefUnwindSafe for Handle {}

impl Drop for Handle {
    fn drop(&mut self) {
        let _ = self.shut_down();
    }
}

impl<V: Value> fmt::Debug for Store<V> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Store").field("path", &self.engine().directory.path).finish_non_exhaustive()
    }
}
