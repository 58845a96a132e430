//! Ctrl-C, a hang-up and `kill`: the first asks the work to stop and clean up, the second exits.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::low_level;

use super::os;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Whether a signal has asked the work to stop.
pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// Handles the signals from now on. It affects the whole process, so it is for the command to call.
pub fn take_over() {
    static TAKEN: Once = Once::new();
    TAKEN.call_once(|| {
        for signal in os::stop_signals() {
            // SAFETY: the handler takes no lock, allocates nothing and cannot panic.
            // If this fails, the signal keeps its default action and ends the process.
            let _ = unsafe { low_level::register(signal, handle) };
        }
    });
}

fn handle() {
    if INTERRUPTED.swap(true, Ordering::Relaxed) {
        os::print_from_handler(
            "error: interrupted twice; the next write to the folder clears any scratch\n",
        );
        low_level::exit(1);
    }
}
