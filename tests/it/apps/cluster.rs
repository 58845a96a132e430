use rwdisk::apps::ClusterOptions;
use serde_json::json;

use super::*;

fn conductance(edges: &[Weighted], members: &BTreeSet<usize>) -> f64 {
    let mut cut = 0.0;
    let mut volumes = [0.0; 2];
    for &(a, b, weight) in edges {
        let sides = [a, b].map(|end| usize::from(members.contains(&end)));
        cut += if sides[0] == sides[1] { 0.0 } else { weight };
        volumes[sides[0]] += weight;
        volumes[sides[1]] += if a == b { 0.0 } else { weight };
    }
    cut / volumes[0].min(volumes[1])
}

#[test]
fn planted_groups_are_found_whole() {
    // The groups outgrow the first ranking that is asked for.
    let mut store = open(&built(&plain(&planted(5, 60, 0.3, 0.004, 1)), ""));
    for seed in [0, 77, 299] {
        let found = store
            .cluster([seed.to_string()], &ClusterOptions::new())
            .unwrap();
        let members = numbers(&found.nodes);
        let group = (seed / 60 * 60..).take(60).collect();
        // The seed's own few neighbours in other groups are closer than most of its group.
        assert!(
            members.is_superset(&group) && members.len() <= 64,
            "{found:?}"
        );
        assert_eq!(found.nodes[0], seed.to_string());
    }
}

#[test]
fn conductance_follows_its_definition_at_every_size() {
    let mut edges = planted(3, 12, 0.6, 0.08, 2);
    edges.extend([(0, 0, 3.0), (5, 5, 0.5)]);
    let unit: Vec<Weighted> = edges.iter().map(|&(a, b, _)| (a, b, 1.0)).collect();
    for (list, edges) in [(weighted(&edges), &edges), (plain(&edges), &unit)] {
        let mut store = open(&built(&list, ""));
        for size in 2..36 {
            let options = ClusterOptions::new().min_size(size).max_size(size);
            let found = store.cluster(["0", "20", "0"], &options).unwrap();
            assert_eq!(found.nodes[..2], ["0", "20"]);
            assert_eq!(found.nodes.len(), size);
            let expected = conductance(edges, &numbers(&found.nodes));
            assert!(
                (found.conductance - expected).abs() < 1e-12,
                "{found:?} for {expected}"
            );
        }
    }
}

#[test]
fn a_separate_part_has_no_cut_and_the_whole_graph_is_no_cluster() {
    let triangles = "a b 0.1\nb c 0.7\nc a 0.3\nx y 0.1\ny z 0.7\nz x 0.3\n";
    let apart = &built(triangles, "").json("cluster g.rwd a --min-size 5")[0];
    assert_eq!(apart["nodes"].as_array().unwrap().len(), 3);
    assert_eq!(apart["conductance"], 0.0);
    let joined =
        &built(&format!("{triangles}c x 0.01\n"), "").json("cluster g.rwd a --rise inf")[0];
    assert_eq!(joined["nodes"], json!(["a", "c", "b"]));
    assert!(joined["audit"]["page_faults"].as_u64().unwrap() > 0);
}

#[test]
fn earlier_questions_and_the_size_of_the_buffer_do_not_sway_a_cluster() {
    let sandbox = built(&plain(&planted(12, 25, 0.25, 0.01, 4)), "");
    let mut warm = open(&sandbox);
    for tolerance in [0.9, 0.3, 0.01] {
        let options = ClusterOptions::new().tolerance(tolerance);
        for seed in (0..300).step_by(13).map(|seed| seed.to_string()) {
            let small = rwdisk::OpenOptions::new().buffer_pages(2);
            let cold = small
                .open(sandbox.path("g.rwd"))
                .unwrap()
                .cluster([&seed], &options);
            assert_eq!(
                warm.cluster([&seed], &options).unwrap().nodes,
                cold.unwrap().nodes
            );
        }
    }
}

#[test]
fn a_batch_goes_on_past_an_unknown_node() {
    let sandbox = built(&plain(&planted(3, 10, 0.9, 0.02, 3)), "");
    sandbox.write("seeds.txt", "25\nnobody\n3\n");
    let done = sandbox
        .command("cluster g.rwd --batch seeds.txt --format json")
        .assert()
        .code(1);
    let lines = serde_json::Deserializer::from_slice(&done.get_output().stdout).into_iter();
    let lines: Vec<serde_json::Value> = lines.map(Result::unwrap).collect();
    assert_eq!([&lines[0]["nodes"][0], &lines[2]["nodes"][0]], ["25", "3"]);
    assert!(lines[1]["error"].as_str().unwrap().contains("nobody"));
}

#[test]
fn senseless_requests_name_their_cause() {
    let sandbox = built("a b\nb c\n", "");
    assert!(
        sandbox
            .fail("cluster g.rwd a --min-size 5 --max-size 4", 2)
            .contains("--min-size")
    );
    assert!(
        sandbox
            .fail("cluster g.rwd a b --max-size 1", 2)
            .contains("2 seeds")
    );
    assert!(
        sandbox
            .fail("cluster g.rwd a --rise nan", 2)
            .contains("--rise")
    );
    assert!(sandbox.fail("cluster g.rwd nobody", 1).contains("nobody"));
    assert!(
        built("a b\n", "--directed")
            .fail("cluster g.rwd a", 2)
            .contains("undirected")
    );
}
