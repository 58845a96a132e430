//! A file that is split into a build and updates gives the graph of the whole file, or a refusal.

use std::collections::BTreeMap;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rwdisk::input::InputOptions;
use rwdisk::{Builder, Duplicates, Export, Layout, Result, Store, Updater};

use crate::support::{Sandbox, edges_of, input_fixture};

/// A file, and the flags that its build alone is given.
#[derive(Debug)]
struct File {
    top: String,
    rows: Vec<String>,
    options: InputOptions,
    directed: Option<bool>,
    duplicates: Option<Duplicates>,
}

impl File {
    fn draw(random: &mut Pcg64) -> Self {
        let delimiter = *[",", "\t", " ", ";"].choose(random).unwrap();
        let is_weighted = random.random_bool(0.6);
        let is_layered = random.random_bool(0.1);
        let stems = *[["", ""], ["", ""], ["n", "n"], ["u", "i"]]
            .choose(random)
            .unwrap();
        let nodes = *[3, 6, 40].choose(random).unwrap();
        let id = |stem: &str, random: &mut Pcg64| match random.random_range(0..60) {
            0 => "NA".to_owned(),
            1 => format!("{stem}{}.0", random.random_range(1..=nodes)),
            _ => format!("{stem}{}", random.random_range(1..=nodes)),
        };
        let has_commas = delimiter == ";" && random.random_bool(0.5);
        let mirrored_share = *[0.0, 0.0, 0.8, 1.0, 1.0].choose(random).unwrap();
        let mut rows = Vec::new();
        for _ in 0..random.random_range(2..10) {
            let mut row = vec![id(stems[0], random), id(stems[1], random)];
            let weight = *["1", "1", "2", "0.5"].choose(random).unwrap();
            row.extend(
                is_weighted.then(|| weight.replace('.', if has_commas { "," } else { "." })),
            );
            row.extend(is_layered.then(|| ["rail", "road"].choose(random).unwrap().to_string()));
            rows.push(row.join(delimiter));
            row.swap(0, 1);
            rows.extend(
                random
                    .random_bool(mirrored_share)
                    .then(|| row.join(delimiter)),
            );
        }
        if random.random_bool(0.5) {
            rows.shuffle(random);
        }
        let comments = [
            "",
            "",
            "",
            "# Directed graph\n",
            "% sym positive\n",
            "% bip\n",
        ];
        let mut top = comments.choose(random).unwrap().to_string();
        let headers = [
            "source target",
            "target source",
            "userId movieId",
            "lender_id debtor_id",
        ];
        if !top.starts_with('%') && random.random_bool(0.6) {
            top += &headers.choose(random).unwrap().replace(' ', delimiter);
            top.extend(is_weighted.then(|| format!("{delimiter}weight")));
            top.extend(is_layered.then(|| format!("{delimiter}mode")));
            top.push('\n');
        }
        let mut options = InputOptions::default();
        options.bipartite = random.random_bool(0.15).then(|| random.random());
        options.unweighted = random.random_bool(0.1);
        options.numeric_ids = random.random_bool(0.1);
        options
            .missing
            .extend(random.random_bool(0.5).then(|| "NA".to_owned()));
        if is_layered {
            options.columns = format!("layer={}", 3 + usize::from(is_weighted))
                .parse()
                .unwrap();
        }
        let rules = [
            Duplicates::Sum,
            Duplicates::Max,
            Duplicates::Min,
            Duplicates::First,
        ];
        Self {
            top,
            rows,
            options,
            directed: random.random_bool(0.2).then(|| random.random()),
            duplicates: random
                .random_bool(0.3)
                .then(|| *rules.choose(random).unwrap()),
        }
    }

    /// Builds the rows before the first of the `cuts`, and adds the others between one cut and the next.
    fn graph(&self, cuts: &[usize], repeats_top: bool) -> Result<Arcs> {
        let sandbox = Sandbox::new();
        let store = sandbox.path("g.rwd");
        let part =
            |top: &str, rows: &[String]| sandbox.write("part", top.to_owned() + &rows.join("\n"));
        let mut builder = Builder::new(part(&self.top, &self.rows[..cuts[0]]));
        builder = builder
            .input(self.options.clone())
            .layout(Layout::Input)
            .threads(1);
        if let Some(directed) = self.directed {
            builder = builder.directed(directed);
        }
        if let Some(rule) = self.duplicates {
            builder = builder.duplicates(rule);
        }
        builder.write(&store)?;
        for cut in cuts.windows(2) {
            let rows = part(
                if repeats_top { &self.top } else { "" },
                &self.rows[cut[0]..cut[1]],
            );
            Updater::new().add(rows).threads(1).apply(&store)?;
        }
        let mut store = Store::open(store).unwrap();
        store.verify().unwrap();
        Ok(arcs_of(&mut store))
    }
}

/// Weights by source, target and layer. An undirected edge is an arc each way.
type Arcs = BTreeMap<[String; 3], f32>;

fn arcs_of(store: &mut Store) -> Arcs {
    let info = store.info();
    let mut list = Vec::new();
    store.export(Export::Edges, &mut list).unwrap();
    let mut arcs = Arcs::new();
    for line in str::from_utf8(&list)
        .unwrap()
        .lines()
        .filter(|line| !line.starts_with('#'))
    {
        let fields = Vec::from_iter(line.split('\t'));
        let weight = if info.weighted {
            fields[2].parse().unwrap()
        } else {
            1.0
        };
        let layer = if info.layers.is_empty() {
            ""
        } else {
            fields[fields.len() - 1]
        };
        arcs.insert([fields[0], fields[1], layer].map(String::from), weight);
        if !info.directed {
            arcs.insert([fields[1], fields[0], layer].map(String::from), weight);
        }
    }
    arcs
}

#[test]
fn any_file_split_at_any_row_gives_the_graph_of_the_whole_or_a_refusal() {
    let files = std::env::var("RWDISK_CASES").map_or(120, |count| count.parse().unwrap());
    let mut agreed = 0;
    let mut refused = 0;
    for seed in 0..files {
        let mut random = Pcg64::seed_from_u64(seed);
        let file = File::draw(&mut random);
        let rows = file.rows.len();
        let Ok(whole) = file.graph(&[rows], false) else {
            continue;
        };
        for first in 1..rows {
            let mut cuts = vec![first, random.random_range(first..=rows), rows];
            cuts.dedup();
            let repeats_top = random.random_bool(0.5);
            match file.graph(&cuts, repeats_top) {
                Ok(split) => {
                    assert_eq!(
                        split, whole,
                        "seed {seed}, cuts {cuts:?}, {repeats_top}: {file:?}"
                    );
                    agreed += 1;
                }
                Err(_) => refused += 1,
            }
        }
    }
    println!("{agreed} splits agreed, and {refused} were refused");
    assert!(
        agreed > 2 * refused,
        "{agreed} agreed, and {refused} were refused"
    );
}

/// The graph after building `stored` and adding each of the `batches`, or the first refusal.
fn updated(stored: impl AsRef<[u8]>, batches: &[&[u8]], flags: &str) -> Result<String, String> {
    let sandbox = Sandbox::new();
    sandbox.write("stored", stored);
    sandbox.run("build stored -o g.rwd");
    for batch in batches {
        sandbox.write("batch", batch);
        let done = sandbox
            .command(&format!("update g.rwd --add batch {flags}"))
            .output()
            .unwrap();
        if !done.status.success() {
            return Err(String::from_utf8(done.stderr).unwrap());
        }
    }
    sandbox.run("verify g.rwd");
    Ok(edges_of(&sandbox, "g.rwd"))
}

#[test]
fn ids_get_the_prefixes_of_the_store_unless_they_have_them() {
    let expected = "movie:1-user:2 movie:1-user:3 movie:2-user:1 movie:2-user:2";
    let bare = input_fixture("bip-add.csv");
    for (batch, flags) in [
        (&bare[..], ""),
        (&bare, "--bipartite"),
        (b"movie:1 user:3", ""),
    ] {
        assert_eq!(
            updated(input_fixture("bip.csv"), &[batch], flags).as_deref(),
            Ok(expected)
        );
    }
}

#[test]
fn an_id_that_may_be_of_the_other_kind_is_refused() {
    let stored = "userId,movieId\n1,100\n2,101";
    assert_eq!(
        updated(stored, &[b"3,200"], "").as_deref(),
        Ok("1-100 101-2 200-3")
    );
    assert!(
        updated(stored, &[b"3,1"], "")
            .unwrap_err()
            .contains("--bipartite")
    );
}

#[test]
fn an_arc_without_a_mirror_image_makes_a_store_of_mirrored_arcs_directed() {
    let graph =
        |batch: &[u8], flags| updated(input_fixture("mutual.txt"), &[batch], flags).unwrap();
    assert_eq!(
        graph(&input_fixture("mutual-add.txt"), ""),
        "ann>bob bob>ann bob>cy"
    );
    assert_eq!(graph(b"bob cy\ncy bob", ""), "ann-bob bob-cy");
    assert_eq!(graph(b"bob cy", "--undirected"), "ann-bob bob-cy");
}

#[test]
fn a_store_of_mirrored_rows_takes_only_mirrored_rows() {
    let graph = |batch: &[u8], flags| updated(input_fixture("mirror.csv"), &[batch], flags);
    let one_sided = input_fixture("mirror-one.csv");
    assert!(
        graph(&one_sided, "")
            .unwrap_err()
            .contains("--duplicates max")
    );
    let expected = Ok("ann-bob=2 ann-doc=1 bob-cy=1");
    assert_eq!(graph(&one_sided, "--duplicates max").as_deref(), expected);
    assert_eq!(graph(b"doc,ann,1\nann,doc,1", "").as_deref(), expected);
}

#[test]
fn the_weight_of_an_edge_does_not_depend_on_the_rest_of_its_batch() {
    assert_eq!(
        updated("a b 3", &[b"p q 1\nq p 1"], "").as_deref(),
        Ok("a-b=3 p-q=2")
    );
    assert_eq!(
        updated("a b 3", &[b"p q 1\nq p 1\nx y 1"], "").as_deref(),
        Ok("a-b=3 p-q=2 x-y=1")
    );
}

#[test]
fn small_updates_that_complete_a_mirror_image_are_refused() {
    let both_ways = |at| format!("n{at} n{0} 2\nn{0} n{at} 2\n", at + 1);
    let one_way = |at| format!("a{at} b{at} 2\n");
    let mut stored: String = (0..40).map(both_ways).collect();
    stored.extend((0..20).map(one_way));
    let backs = Vec::from_iter((0..20).map(|at| format!("b{at} a{at} 2\n")));
    let batches = Vec::from_iter(backs.chunks(5).map(|rows| rows.concat().into_bytes()));
    let batches = Vec::from_iter(batches.iter().map(Vec::as_slice));
    assert!(updated(&stored, &batches[..3], "").is_ok());
    assert!(
        updated(&stored, &batches, "")
            .unwrap_err()
            .contains("both ends")
    );
}

#[test]
fn a_parallel_edge_gives_a_store_its_weights() {
    let ones = input_fixture("part-ones.graphml");
    let twos = input_fixture("part-twos.graphml");
    assert_eq!(updated(&ones, &[&ones], "").as_deref(), Ok("a-b=2"));
    assert_eq!(
        updated(&ones, &[&twos, &ones], "").as_deref(),
        Ok("a-b=2 b-c=2")
    );
}
