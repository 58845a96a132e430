//! A sample of each format, damaged at random: a reader may refuse one, but never panics.

use rand::{RngExt, SeedableRng};

use super::read;

/// The formats that say where they end, so that a file cut anywhere is refused.
const CLOSED: &str = "graphml gexf gml json npy npz csr arrow feather views xlsx ods zip tgz";

#[test]
fn damaged_files_are_refused_or_read_without_a_panic() {
    let rounds = std::env::var("DAMAGE_ROUNDS").map_or(40, |rounds| rounds.parse().unwrap());
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/formats");
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let whole = std::fs::read(&path).unwrap();
        let name = path.file_name().unwrap().to_str().unwrap();
        match read(&whole, "") {
            Err(error) if error.to_string().contains("with the feature") => continue,
            graph => assert!(graph.unwrap().edges.len() >= 3, "{name}"),
        }
        let mut random = rand_pcg::Pcg64::seed_from_u64(whole.len() as u64);
        for round in 0..rounds {
            let mut bytes = whole.clone();
            if round % 4 == 0 && CLOSED.split(' ').any(|closed| closed == name) {
                bytes.truncate(random.random_range(whole.len() / 3..whole.len() - 2));
                assert!(read(&bytes, "").is_err(), "{name} cut at {}", bytes.len());
                continue;
            }
            for _ in 0..=round % 3 {
                let at = random.random_range(0..bytes.len());
                let from = random.random_range(0..bytes.len());
                match random.random_range(0..6) {
                    0 => bytes[at] = random.random(),
                    1 => bytes[at] = [0, 127, 255][from % 3],
                    2 => bytes[at] = bytes[from],
                    3 => drop(bytes.remove(at)),
                    _ => bytes[at] ^= 1 << (from % 8),
                }
            }
            let settings = ["", "skip", "unweighted", "bipartite", "directed"][round % 5];
            let outcome = std::panic::catch_unwind(|| read(&bytes, settings).is_ok());
            assert!(outcome.is_ok(), "{name}, round {round}");
        }
    }
}

/// The batch claims 2^55 rows, in a column that has no buffer whose size would contradict that.
#[cfg(feature = "arrow")]
#[test]
fn an_arrow_batch_is_held_to_the_length_of_its_columns() {
    let mut bytes = include_bytes!("../../../fixtures/formats/arrow").to_vec();
    bytes[1142] = 129;
    super::expect(read(bytes, ""), "! damaged*more rows");
}
