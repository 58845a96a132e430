//! The libraries for binary formats answer some damage with a panic, which is caught here.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::error::{Error, Result};

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// A failure of a library, or one of our own.
pub type Failure = Box<dyn std::error::Error + Send + Sync>;

/// Calls a library. Its errors and panics become an input error in `file` that begins with
/// `damage`. Our own errors, which it may hand back, pass unchanged.
pub fn guarded<T>(
    file: &str,
    damage: &str,
    call: impl FnOnce() -> Result<T, Failure>,
) -> Result<T> {
    let detail = match quietly(call) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(failure)) => match failure.downcast::<Error>() {
            Ok(ours) => return Err(*ours),
            Err(theirs) => theirs.to_string(),
        },
        Err(_) => "it contradicts itself".into(),
    };
    Err(Error::input(file, None, format!("{damage}: {detail}")))
}

/// Catches a panic without printing it. Panics anywhere else still reach the program's own hook.
fn quietly<T>(call: impl FnOnce() -> T) -> std::thread::Result<T> {
    static HOOK: Once = Once::new();
    // A thread that is already panicking may not change the hook.
    if !std::thread::panicking() {
        HOOK.call_once(|| {
            let usual = panic::take_hook();
            panic::set_hook(Box::new(move |panic| {
                if !IS_GUARDED.get() {
                    usual(panic);
                }
            }));
        });
    }
    IS_GUARDED.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    IS_GUARDED.set(false);
    outcome
}
