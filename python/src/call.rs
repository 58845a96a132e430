//! One call into the library: without the GIL, yet open to Ctrl-C.
//!
//! Python runs signal handlers only on its main thread, and some iterators, such as a database
//! cursor, work only on the thread that made them. So long work gets a thread of its own, while
//! the calling thread stays free to check for signals and to feed it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeWarning;
use pyo3::prelude::*;
use pyo3::types::PyIterator;
use rwdisk::{Error, Interface, Monitor, Result};

use crate::errors::exception;

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// Items taken from a Python iterator for each hold of the GIL.
const CHUNK: usize = 4096;

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The monitor of one call. It stops the work at the first Python exception.
pub struct Watch {
    caller: ThreadId,
    last_check: Mutex<Instant>,
    stopped: AtomicBool,
    raised: Mutex<Option<PyErr>>,
    warnings: Mutex<Vec<String>>,
}

impl Watch {
    fn new() -> Arc<Self> {
        Arc::new(Self {
            caller: thread::current().id(),
            last_check: Mutex::new(Instant::now()),
            stopped: AtomicBool::new(false),
            raised: Mutex::default(),
            warnings: Mutex::default(),
        })
    }

    fn stop(&self, error: PyErr) -> Error {
        lock(&self.raised).get_or_insert(error);
        self.stopped.store(true, Ordering::Relaxed);
        Error::Interrupted
    }

    fn check_signals(&self) {
        if lock(&self.last_check).elapsed() >= SIGNAL_INTERVAL {
            if let Err(error) = Python::attach(|py| py.check_signals()) {
                self.stop(error);
            }
            *lock(&self.last_check) = Instant::now();
        }
    }

    /// What the call gives Python. An exception comes before the error that it caused.
    fn conclude<T>(&self, py: Python<'_>, outcome: Result<T>) -> PyResult<T> {
        if let Some(error) = lock(&self.raised).take() {
            return Err(error);
        }
        let warnings = std::mem::take(&mut *lock(&self.warnings));
        for message in warnings {
            let arguments = (message, py.get_type::<PyRuntimeWarning>(), 2);
            py.import("warnings")?.call_method1("warn", arguments)?;
        }
        outcome.map_err(|error| exception(py, error))
    }
}

impl Monitor for Watch {
    fn warn(&self, message: &str) {
        lock(&self.warnings).push(message.to_owned());
    }

    fn interface(&self) -> Interface {
        Interface::Python
    }

    fn cancelled(&self) -> bool {
        if thread::current().id() == self.caller {
            self.check_signals();
        }
        self.stopped.load(Ordering::Relaxed)
    }
}

/// Runs work that stays on one thread, on this one.
pub fn here<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(Arc<Watch>) -> Result<T> + Send,
) -> PyResult<T> {
    let watch = Watch::new();
    watch.conclude(py, py.detach(|| work(watch.clone())))
}

/// Runs work on a new thread, and its errands on this one.
pub fn aside<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&Caller) -> Result<T> + Send,
) -> PyResult<T> {
    here(py, |watch| with_errands(watch, work))
}

/// As [`aside`], for a thread that has already let go of the GIL.
pub fn with_errands<T: Send>(
    watch: Arc<Watch>,
    work: impl FnOnce(&Caller) -> Result<T> + Send,
) -> Result<T> {
    let (errands, inbox) = mpsc::channel();
    let caller = Caller { watch: watch.clone(), errands };
    thread::scope(|scope| {
        let worker = thread::Builder::new().spawn_scoped(scope, move || work(&caller));
        let worker =
            worker.map_err(|error| Error::Limit(format!("cannot start a thread: {error}")))?;
        // The channel closes when the work and its streams are gone, even by a panic.
        loop {
            match inbox.recv_timeout(SIGNAL_INTERVAL) {
                Ok(errand) => Python::attach(errand),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
            watch.check_signals();
        }
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

type Errand = Box<dyn FnOnce(Python<'_>) + Send>;

/// The work's line back to the thread that called. It must not outlive the work.
#[derive(Clone)]
pub struct Caller {
    pub watch: Arc<Watch>,
    errands: Sender<Errand>,
}

impl Caller {
    /// Has the calling thread run `errand`, and does not wait. An exception stops the work.
    pub fn send<T: Send + 'static>(
        &self,
        errand: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static,
    ) -> Receiver<Result<T>> {
        let (reply, outcome) = mpsc::channel();
        let watch = self.watch.clone();
        // Either send fails only if nobody wants the outcome any more.
        let _ = self.errands.send(Box::new(move |py| {
            let _ = reply.send(errand(py).map_err(|error| watch.stop(error)));
        }));
        outcome
    }

    /// As [`send`](Self::send), and waits.
    pub fn wait<T: Send + 'static>(
        &self,
        errand: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static,
    ) -> Result<T> {
        self.send(errand).recv().unwrap_or(Err(Error::Interrupted))
    }

    /// The items of a Python iterator, converted on the calling thread one chunk ahead.
    pub fn stream<T, F>(
        &self,
        items: Py<PyIterator>,
        convert: F,
    ) -> impl Iterator<Item = Result<T>> + Send + use<T, F>
    where
        T: Send + 'static,
        F: Fn(&Bound<'_, PyAny>) -> PyResult<T> + Send + Sync + 'static,
    {
        let caller = self.clone();
        let source = Arc::new((items, convert));
        let order = move || {
            let source = source.clone();
            caller.send(move |py| {
                let (items, convert) = &*source;
                let chunk = items.bind(py).clone().take(CHUNK);
                chunk.map(|item| convert(&item?)).collect::<PyResult<Vec<T>>>()
            })
        };
        let mut chunk = Vec::new().into_iter();
        let mut ordered = None;
        let mut is_last = false;
        std::iter::from_fn(move || {
            if chunk.len() == 0 && !is_last {
                let next = ordered.take().unwrap_or_else(&order).recv();
                is_last = true;
                match next.unwrap_or(Err(Error::Interrupted)) {
                    Ok(next) => chunk = next.into_iter(),
                    Err(error) => return Some(Err(error)),
                }
                is_last = chunk.len() < CHUNK;
                ordered = (!is_last).then(&order);
            }
            chunk.next().map(Ok)
        })
    }
}
