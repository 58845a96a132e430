//! What all requests share: the settings, the store, and the parts of the one memory budget.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::Semaphore;

use super::guard::Guard;
use super::metrics::Metrics;
use super::spool::SpoolSpace;
use crate::api::{SharedStore, Store};
use crate::error::{Result, require};
use crate::monitor::{Monitor, Progress};
use crate::resources::Resources;
use crate::spill::LEAST_MEMORY;
use crate::sys::threads::lock;

/// What an update uses under the least cap, besides the reserve for the program.
const LEAST_UPDATE: usize = 20 << 20;
/// Requests get a quarter of the memory, up to this. The store's workers get the rest.
const MOST_FOR_REQUESTS: usize = 256 << 20;
const LARGEST_BODY: usize = 1 << 20;
/// There is a thread for each this many bytes of the memory for requests.
const BYTES_A_THREAD: usize = 1 << 20;
const LEAST_THREADS: usize = 6;
/// What a byte of a body may come to once it is parsed, copied and echoed.
pub const BYTES_A_BODY_BYTE: usize = 32;

type Log = Arc<dyn Fn(&str) + Send + Sync>;

pub struct ServerSettings {
    pub listen: SocketAddr,
    pub allow_updates: bool,
    pub token: Option<String>,
    /// How long a request may take.
    pub time: Duration,
    pub max_queue: usize,
    pub max_k: usize,
    /// Takes a line for whoever runs the server.
    pub log: Log,
}

pub struct Service {
    pub settings: ServerSettings,
    pub guard: Guard,
    pub store: SharedStore,
    pub metrics: Metrics,
    pub spools: SpoolSpace,
    /// A permit for each request that may be under way.
    pub queue_slots: Arc<Semaphore>,
    /// A permit for each byte that those requests may hold outside the store's workers.
    pub memory: Arc<Semaphore>,
    /// A permit for each request that may have a thread. A thread that has searched keeps its stack
    /// and some of the heap.
    pub threads: Arc<Semaphore>,
    pub max_body: usize,
    /// What updates may use, one at a time. `None` if the store is read-only.
    pub updates: Option<Arc<tokio::sync::Mutex<Resources>>>,
    /// Whether the last refresh failed. Holding it keeps other threads from reading the same changes.
    is_stale: Mutex<bool>,
}

/// Passes on warnings, and unlike the command's own monitor stops nothing at a signal.
struct WarningLog(Log);

impl Monitor for WarningLog {
    fn warn(&self, message: &str) {
        self.0(&format!("warning: {message}"));
    }
}

impl Service {
    pub fn new(mut store: Store, settings: ServerSettings) -> Result<Self> {
        let guard = Guard::new(settings.listen.ip(), settings.token.clone())?;
        store.report_to(Progress::new(Arc::new(WarningLog(settings.log.clone()))));
        let mut share = store.share();
        let mut updates = None;
        if settings.allow_updates {
            let mut resources = store.options.resources.clone();
            require(resources.memory >= 2 * LEAST_MEMORY, || {
                "--allow-updates needs --memory 64M or more".into()
            })?;
            // Updates get an eighth of the memory, or what they need under the least cap.
            let above_least = (share / 8).saturating_sub(LEAST_UPDATE);
            resources.memory = LEAST_MEMORY + above_least as u64;
            share -= LEAST_UPDATE + above_least;
            updates = Some(Arc::new(resources.into()));
        }
        let for_requests = (share / 4).min(MOST_FOR_REQUESTS);
        Ok(Self {
            guard,
            store: store.fork(share - for_requests).into_shared(),
            metrics: Metrics::default(),
            spools: SpoolSpace::new(&store.engine.budget.tmp_dir),
            queue_slots: Arc::new(Semaphore::new(settings.max_queue)),
            memory: Arc::new(Semaphore::new(for_requests)),
            threads: Arc::new(Semaphore::new(
                (for_requests / BYTES_A_THREAD).max(LEAST_THREADS),
            )),
            max_body: (for_requests / 8 * 7 / BYTES_A_BODY_BYTE).min(LARGEST_BODY),
            updates,
            is_stale: Mutex::new(false),
            settings,
        })
    }

    /// Moves to the newest graph. If that cannot be read, the last one goes on answering.
    pub fn refresh_store(&self) {
        let mut is_stale = lock(&self.is_stale);
        let refreshed = self.store.refresh();
        match &refreshed {
            Ok(false) => {}
            Ok(true) => drop(self.metrics.refreshes.inc()),
            Err(_) if *is_stale => {}
            Err(error) => (self.settings.log)(&format!("warning: keeping the last graph: {error}")),
        }
        *is_stale = refreshed.is_err();
        self.metrics.stale.set((*is_stale).into());
    }
}
