//! Ctrl-C, a hang-up and `kill`: the first asks the work to stop and clean up, the second exits.

use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicBool, Ordering};

use super::output::note;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Whether a signal has asked the work to stop.
pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// Takes over the three signals, but for those that the process was started to ignore: `nohup`
/// does that to a hang-up, and a shell to Ctrl-C for a job in the background.
pub fn take_over() {
    let handler = || {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            note("error: interrupted twice; the next write to the folder clears any scratch");
            std::process::exit(1);
        }
    };
    let ignored: Vec<_> =
        [libc::SIGINT, libc::SIGTERM, libc::SIGHUP].into_iter().filter(is_ignored).collect();
    // `ctrlc` takes all three. Ignored ones are held back meanwhile, and ignoring them again
    // discards any that came.
    // SAFETY: the sets are plain data that the calls fill, and `SIG_IGN` runs no code.
    unsafe {
        let (mut held, mut before) = std::mem::zeroed();
        libc::sigemptyset(&mut held);
        for &signal in &ignored {
            libc::sigaddset(&mut held, signal);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, &held, &mut before);
        let _ = ctrlc::set_handler(handler);
        for &signal in &ignored {
            libc::signal(signal, libc::SIG_IGN);
        }
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, null_mut());
    }
}

fn is_ignored(&signal: &libc::c_int) -> bool {
    // SAFETY: zeroes are a valid `sigaction`, and with no new action the call only reads the old.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}
