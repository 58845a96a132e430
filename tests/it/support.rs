//! What every test module needs: a private folder and a way to run the command in it.

use std::path::PathBuf;

use assert_cmd::Command;
use serde_json::Value;

/// The most that a command may hold under `--memory 32M`. An unoptimised program's own pages take
/// more than a release's, by an amount that depends on the system's cache.
///
/// The portable code on Linux is not held to it, since its peak includes that of the test process.
pub const LEAST_CAP: u64 = if cfg!(all(target_os = "linux", feature = "portable")) {
    1 << 40
} else {
    (32 + if cfg!(debug_assertions) { 24 } else { 0 }) << 20
};

/// A temporary folder in which commands run.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    /// `rwdisk` with arguments split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rwdisk"));
        command
            .current_dir(self.0.path())
            .args(arguments.split_whitespace());
        command
    }

    /// Standard output of a command that must succeed.
    pub fn run(&self, arguments: &str) -> String {
        let done = self.command(arguments).assert().success();
        String::from_utf8(done.get_output().stdout.clone()).unwrap()
    }

    /// Standard error of a command that must exit with `status`.
    pub fn fail(&self, arguments: &str, status: i32) -> String {
        let done = self.command(arguments).assert().code(status);
        String::from_utf8(done.get_output().stderr.clone()).unwrap()
    }

    /// The lines that a command prints under `--format json`.
    pub fn json(&self, arguments: &str) -> Vec<Value> {
        let lines = self.run(&format!("{arguments} --format json"));
        lines
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }
}

/// A file under the folder of real graphs. Tests that need one are ignored unless they are asked
/// for, and have `real_data` in their names.
pub fn real_data(name: &str) -> PathBuf {
    let folder =
        std::env::var_os("RWDISK_DATA").expect("RWDISK_DATA names the folder of real graphs");
    let path = PathBuf::from(folder).join(name);
    assert!(path.exists(), "RWDISK_DATA has no {name}");
    path
}

/// A graph's edges in order, as `a-b=2 a-c=1`, or with `>` if it is directed. Weights of 1 are left
/// out if it is unweighted.
pub fn edges_of(sandbox: &Sandbox, store: &str) -> String {
    let is_directed = sandbox.json(&format!("info {store}"))[0]["directed"] == true;
    let exported = sandbox.run(&format!("export {store}"));
    let shown = |line: &str| {
        let mut columns = Vec::from_iter(line.split('\t').map(|name| name.trim_matches('"')));
        if !is_directed {
            columns[..2].sort_unstable();
        }
        let values: String = columns[2..]
            .iter()
            .map(|value| format!("={value}"))
            .collect();
        format!(
            "{}{}{}{values}",
            columns[0],
            if is_directed { '>' } else { '-' },
            columns[1]
        )
    };
    let mut edges = Vec::from_iter(
        exported
            .lines()
            .filter(|line| !line.starts_with('#'))
            .map(shown),
    );
    edges.sort();
    edges.join(" ")
}

/// A file of `fixtures/input`.
pub fn input_fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!(
        "{}/fixtures/input/{name}",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

/// Whether a program is installed. If not, it says that the test is skipped, or fails in CI.
pub fn has_program(name: &str) -> bool {
    use std::io::Write;
    let is_there = std::process::Command::new(name)
        .arg("--version")
        .output()
        .is_ok();
    assert!(
        is_there || std::env::var_os("CI").is_none(),
        "CI needs {name}"
    );
    if !is_there {
        std::io::stderr()
            .write_all(format!("skipped: a test needs {name}\n").as_bytes())
            .unwrap();
    }
    is_there
}
