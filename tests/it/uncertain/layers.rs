//! A mixture of layers, asked for in a query, against a store built of the mixed graph.

use std::collections::BTreeMap;
use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rwdisk::{Measure, Query, Store};

use crate::support::{Sandbox, real_data};

const COLUMNS: &str = "--columns layer=1,source=2,target=3,weight=4";

/// Builds the layered file and its mixed graph, and compares their answers from `seeds` nodes.
fn assert_mixture_agrees(file: &Path, flags: &str, mixture: Option<&[(&str, f64)]>, seeds: usize) {
    use Measure::*;
    let sandbox = Sandbox::new();
    let text = std::fs::read_to_string(file).unwrap();
    let is_directed = flags.contains("--directed");
    let mut mixed = BTreeMap::<[&str; 2], f64>::new();
    for fields in text
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>())
    {
        let share = |mixture: &[(&str, f64)]| {
            mixture
                .iter()
                .find(|at| at.0 == fields[0])
                .map_or(0.0, |at| at.1)
        };
        let mut ends = [fields[1], fields[2]];
        if !is_directed {
            ends.sort_unstable();
        }
        *mixed.entry(ends).or_default() +=
            mixture.map_or(1.0, share) * fields[3].parse::<f64>().unwrap();
    }
    sandbox.write(
        "mixed.txt",
        mixed
            .iter()
            .map(|([a, b], weight)| format!("{a} {b} {weight}\n"))
            .collect::<String>(),
    );
    sandbox.write("layered.txt", &text);
    sandbox.run(&format!(
        "build mixed.txt --columns weight=3 -o mixed.rwd {flags}"
    ));
    sandbox.run(&format!(
        "build layered.txt -o layered.rwd {COLUMNS} {flags}"
    ));
    let [mut plain, mut layered] =
        ["mixed.rwd", "layered.rwd"].map(|name| Store::open(sandbox.path(name)).unwrap());

    let measures = [Ppr, Php, Dht, Tht, Katz, Ei, Roundtrip, Absorption];
    for seed in mixed
        .keys()
        .step_by(mixed.len() / seeds)
        .map(|ends| ends[0])
    {
        // `absorption` cannot be certified where degrees are far above λ.
        let usable = if is_directed {
            5
        } else {
            8 - usize::from(text.contains("1e30"))
        };
        for &measure in &measures[..usable] {
            let query = Query::new(seed).measure(measure).alpha(0.3);
            let all = plain.query(&query.clone().k(1000).tolerance(1e-7)).unwrap();
            let query = mixture
                .iter()
                .fold(query, |query, &mixture| query.layers(mixture.to_vec()));
            let answer = layered.query(&query.k(5)).unwrap();
            let context = format!("{measure} from {seed} under {mixture:?}: {answer:?}");
            assert!(all.certified && answer.certified, "{context}");
            assert_eq!(answer.results.len(), all.results.len().min(5), "{context}");
            // The mixed store holds its weights in single precision.
            let is_at_most = |low: f64, high: f64| low <= high * (1.0 + 1e-4);
            for known in all
                .results
                .iter()
                .filter(|known| !answer.ties.contains(&known.node))
            {
                let holds = match answer.results.iter().find(|found| found.node == known.node) {
                    Some(found) => {
                        is_at_most(found.lower, known.upper) && is_at_most(known.lower, found.upper)
                    }
                    None if matches!(measure, Dht | Tht) => {
                        is_at_most(answer.rest_bound, known.upper)
                    }
                    None => is_at_most(known.lower, answer.rest_bound),
                };
                assert!(holds, "{known:?} against {context}");
            }
        }
    }
}

#[test]
fn mixtures_of_generated_layers_agree_with_the_mixed_graph() {
    let sandbox = Sandbox::new();
    let mut random = Pcg64::seed_from_u64(1);
    let mut edges = BTreeMap::new();
    for _ in 0..700 {
        let source = if random.random_bool(0.3) {
            0
        } else {
            random.random_range(0..120)
        };
        let ends = (source, random.random_range(source..120));
        let layer = ["x", "y", "z"][random.random_range(0..3)];
        edges.insert(
            (layer, ends),
            (random.random_bool(0.5), random.random_range(1..9)),
        );
    }
    let line = |((layer, (a, b)), (is_turned, weight))| match is_turned {
        true => format!("{layer} {b} {a} {weight}\n"),
        false => format!("{layer} {a} {b} {weight}\n"),
    };
    let file = sandbox.write(
        "layers.txt",
        edges.into_iter().map(line).collect::<String>(),
    );
    let mixtures: [&[_]; 3] = [
        &[("x", 0.7), ("y", 0.3)],
        &[("z", 2.0)],
        &[("x", 1e-3), ("y", 5.0), ("z", 1.0)],
    ];
    for flags in ["--undirected --page-size 256", "--directed --page-size 256"] {
        assert_mixture_agrees(&file, flags, None, 2);
        mixtures
            .iter()
            .for_each(|mixture| assert_mixture_agrees(&file, flags, Some(mixture), 3));
    }
}

#[test]
fn layers_sixty_orders_apart_agree_with_the_mixed_graph() {
    let sandbox = Sandbox::new();
    let mut random = Pcg64::seed_from_u64(2);
    let mut text = String::new();
    for (layer, node) in ["x", "y"]
        .into_iter()
        .flat_map(|at| (0..40).map(move |node| (at, node)))
    {
        let weight = ["1e-30", "1e-9", "1", "1e12", "1e30"][random.random_range(0..5)];
        text += &format!(
            "{layer} {node} {} {weight}\n",
            (node + random.random_range(1..9)) % 40
        );
    }
    let file = sandbox.write("layers.txt", text);
    for flags in ["--undirected --page-size 256", "--directed --page-size 256"] {
        assert_mixture_agrees(&file, flags, Some(&[("x", 1e-3), ("y", 5.0)]), 4);
    }
}

#[test]
#[ignore = "needs the graphs that RWDISK_DATA names"]
fn real_data_mixtures_of_layers_agree_with_the_mixed_graph() {
    for name in ["CS-Aarhus", "EUAirTransportation"] {
        let file = real_data(&format!("layers/{name}_multiplex.edges"));
        assert_mixture_agrees(&file, "--undirected", None, 4);
        assert_mixture_agrees(&file, "--undirected", Some(&[("1", 0.7), ("2", 0.3)]), 8);
        assert_mixture_agrees(
            &file,
            "--undirected",
            Some(&[("3", 4.0), ("4", 0.01), ("5", 1.0)]),
            8,
        );
    }
}

#[test]
fn layers_are_listed_by_info_and_by_the_error_for_an_unknown_one() {
    let sandbox = Sandbox::new();
    sandbox.write("rail.txt", "a b\nb c\n");
    sandbox.write("road.txt", "a d\na b\n");
    sandbox.run("build rail.txt road.txt --layer-per-file -o layered.rwd");
    sandbox.run("build rail.txt -o plain.rwd");
    let info = sandbox.run("info layered.rwd");
    assert!(info.contains("rail") && info.contains("road"), "{info}");

    let answer =
        sandbox.json("query layered.rwd a --layers rail=1 --measure ppr --alpha 0.5 --tolerance 0");
    let results = answer[0]["results"].as_array().unwrap();
    assert_eq!(results.len(), 2);
    assert!((results[0]["score"].as_f64().unwrap() - 1.0 / 3.0).abs() < 1e-9);

    for (arguments, cause) in [
        ("layered.rwd a --layers air=1", "rail, road"),
        ("layered.rwd a --layers rail=1,rail=2", "twice"),
        ("layered.rwd a --layers rail=0", "above 0"),
        ("layered.rwd a --layers rail=-1", "--layers"),
        ("layered.rwd a --layers rail=nan", "--layers"),
        ("plain.rwd a --layers rail=1", "has none"),
    ] {
        let message = sandbox.fail(&format!("query {arguments}"), 2);
        assert!(message.contains(cause), "{arguments}: {message}");
    }
}

#[test]
fn an_uncertain_edge_has_a_coin_in_each_layer() {
    let sandbox = Sandbox::new();
    sandbox.write("edges.txt", "x a b 0.5\ny a b 0.5\n");
    sandbox.run("build edges.txt -o both.rwd --columns layer=1,source=2,target=3,probability=4");
    let mut store = Store::open(sandbox.path("both.rwd")).unwrap();
    let query = Query::new("a").measure(Measure::Reliability).worlds(10_000);
    for (query, expected) in [(query.clone(), 0.75), (query.layers([("y", 1.0)]), 0.5)] {
        assert!((store.query(&query).unwrap().results[0].score - expected).abs() < 0.02);
    }
}
