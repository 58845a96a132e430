//! The `rwdisk` command.

fn main() -> std::process::ExitCode {
    let status = rwdisk::cli::run(std::env::args_os());
    // A forked child would wait for ever on threads that it does not have. This makes every test of
    // a command check that neither we nor a dependency started rayon's global pool.
    debug_assert!(
        rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .use_current_thread()
            .build_global()
            .is_ok(),
        "rayon's global pool was used; run the work in `spill::on_threads`"
    );
    status.into()
}
