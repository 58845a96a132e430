//! What the fuzz targets in `fuzz/` call. Each function takes any bytes, and panics at a fault.

pub use crate::input::fuzz::readers;
pub use crate::store::fuzz::pages;

#[test]
fn the_fuzzers_seeds_pass() {
    for (folder, target) in [("readers", readers as fn(&[u8])), ("pages", pages)] {
        let seeds: Vec<_> = std::fs::read_dir(format!("fixtures/fuzz/{folder}"))
            .unwrap()
            .collect();
        assert!(seeds.len() > 5);
        for seed in seeds {
            target(&std::fs::read(seed.unwrap().path()).unwrap());
        }
    }
}
