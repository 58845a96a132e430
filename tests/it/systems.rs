//! Only `src/sys` depends on the operating system or the processor.

use std::path::{Path, PathBuf};

/// What a file would contain if it named a system's interface, or chose code by the system.
const SYSTEM_NAMES: [&str; 21] = [
    "std::os",
    "std::arch",
    "core::arch",
    "asm!",
    "libc::",
    "rustix",
    "io_uring",
    "windows_sys",
    "signal_hook",
    "memmap2",
    "pulp::",
    "target_os",
    "target_arch",
    "target_env",
    "target_feature",
    "(unix",
    "not(windows",
    "cfg(windows",
    "cfg!(windows",
    "proc/self",
    "\"/dev/",
];

/// Methods whose last bit depends on the system's C library. `sys::math` has what to call.
const INEXACT_METHODS: [&str; 7] = [
    ".ln()", ".log2()", ".log10()", ".exp()", ".cbrt()", ".powf(", ".powi(",
];

/// The folders whose arithmetic ends up in a store.
const STORE_WRITERS: [&str; 7] = [
    "build", "generate", "index", "input", "layout", "store", "update",
];

/// The Rust files at or under `path`, but for those in a folder or file whose name is `skipped`.
fn sources(path: &Path, skipped: &str) -> Vec<PathBuf> {
    if path.file_stem().is_some_and(|name| name == skipped) {
        Vec::new()
    } else if path.is_dir() {
        let entries = path.read_dir().unwrap();
        entries
            .flat_map(|entry| sources(&entry.unwrap().path(), skipped))
            .collect()
    } else {
        Vec::from_iter(
            path.extension()
                .is_some_and(|it| it == "rs")
                .then(|| path.to_owned()),
        )
    }
}

/// The lines of code that have any of `words`, leaving out a test module at the end of the file.
fn lines_with(words: &[&str], file: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(file).unwrap();
    let lines = text.lines().take_while(|line| *line != "mod tests {");
    lines
        .filter(|line| !line.trim_start().starts_with("//"))
        .filter(|line| words.iter().any(|word| line.contains(word)))
        .map(|line| format!("{}: {}", file.display(), line.trim()))
        .collect()
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn no_file_outside_sys_names_a_system() {
    let files = ["src", "python/src"]
        .map(|folder| sources(&root().join(folder), "sys"))
        .concat();
    let found: Vec<_> = files
        .iter()
        .flat_map(|file| lines_with(&SYSTEM_NAMES, file))
        .collect();
    assert!(files.len() > 100 && found.is_empty(), "{found:#?}");
    assert!(!lines_with(&SYSTEM_NAMES, &root().join("src/sys/os/unix.rs")).is_empty());
}

#[test]
fn what_writes_a_store_leaves_no_rounding_to_the_c_library() {
    let files = STORE_WRITERS
        .map(|name| sources(&root().join("src").join(name), "tests"))
        .concat();
    let found: Vec<_> = files
        .iter()
        .flat_map(|file| lines_with(&INEXACT_METHODS, file))
        .collect();
    assert!(files.len() > 50 && found.is_empty(), "{found:#?}");
}
