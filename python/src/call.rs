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
pub struct CallMonitor {
    caller: ThreadId,
    last_check: Mutex<Instant>,
    stopped: AtomicBool,
    raised: Mutex<Option<PyErr>>,
    warnings: Mutex<Vec<String>>,
}

impl CallMonitor {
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
    fn finish<T>(&self, py: Python<'_>, outcome: Result<T>) -> PyResult<T> {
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

impl Monitor for CallMonitor {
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

/// Runs `work` on this thread. It suits work that starts no threads and reads nothing from Python.
pub fn without_gil<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(Arc<CallMonitor>) -> Result<T> + Send,
) -> PyResult<T> {
    let monitor = CallMonitor::new();
    monitor.finish(py, py.detach(|| work(monitor.clone())))
}

/// Runs `work` on a new thread. This one checks for signals, and runs the tasks that `work` sends it.
pub fn on_new_thread<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&Caller) -> Result<T> + Send,
) -> PyResult<T> {
    without_gil(py, |monitor| serving_tasks(monitor, work))
}

/// As [`on_new_thread`], for a thread that has already let go of the GIL.
pub fn serving_tasks<T: Send>(
    monitor: Arc<CallMonitor>,
    work: impl FnOnce(&Caller) -> Result<T> + Send,
) -> Result<T> {
    let (tasks, inbox) = mpsc::channel();
    let caller = Caller {
        monitor: monitor.clone(),
        tasks,
    };
    thread::scope(|scope| {
        let worker = thread::Builder::new().spawn_scoped(scope, move || work(&caller));
        let worker =
            worker.map_err(|error| Error::Limit(format!("cannot start a thread: {error}")))?;
        // The channel closes when the work and its streams are gone, even by a panic.
        loop {
            match inbox.recv_timeout(SIGNAL_INTERVAL) {
                Ok(task) => Python::attach(task),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
            monitor.check_signals();
        }
        worker
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Something that must run on the calling thread, with the GIL.
type PythonTask = Box<dyn FnOnce(Python<'_>) + Send>;

/// How the work sends tasks to the thread that called. It must not outlive the work.
#[derive(Clone)]
pub struct Caller {
    pub monitor: Arc<CallMonitor>,
    tasks: Sender<PythonTask>,
}

impl Caller {
    /// Has the calling thread run `task`, and does not wait. An exception stops the work.
    pub fn send<T: Send + 'static>(
        &self,
        task: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static,
    ) -> Receiver<Result<T>> {
        let (reply, outcome) = mpsc::channel();
        let monitor = self.monitor.clone();
        // Either send fails only if nobody wants the outcome any more.
        let _ = self.tasks.send(Box::new(move |py| {
            let _ = reply.send(task(py).map_err(|error| monitor.stop(error)));
        }));
        outcome
    }

    /// As [`send`](Self::send), and waits.
    pub fn wait<T: Send + 'static>(
        &self,
        task: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static,
    ) -> Result<T> {
        self.send(task).recv().unwrap_or(Err(Error::Interrupted))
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
        let request_chunk = move || {
            let source = source.clone();
            caller.send(move |py| {
                let (items, convert) = &*source;
                let chunk = items.bind(py).clone().take(CHUNK);
                chunk
                    .map(|item| convert(&item?))
                    .collect::<PyResult<Vec<T>>>()
            })
        };
        let mut chunk = Vec::new().into_iter();
        let mut requested = None;
        let mut is_last = false;
        std::iter::from_fn(move || {
            if chunk.len() == 0 && !is_last {
                let next = requested.take().unwrap_or_else(&request_chunk).recv();
                // An error ends the stream too.
                is_last = true;
                match next.unwrap_or(Err(Error::Interrupted)) {
                    Ok(next) => chunk = next.into_iter(),
                    Err(error) => return Some(Err(error)),
                }
                is_last = chunk.len() < CHUNK;
                requested = (!is_last).then(&request_chunk);
            }
            chunk.next().map(Ok)
        })
    }
}
