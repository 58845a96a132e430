use rwdisk::apps::SparsifyOptions;

use super::*;

#[test]
fn the_edges_of_highest_score_stay() {
    let mut edges = planted(3, 15, 0.5, 0.05, 5);
    edges.extend([(7, 7, 4.0), (30, 30, 9.0)]);
    for edges in [&edges[..], &edges[..edges.len() - 2]] {
        let circle = |node: usize| -> BTreeSet<usize> {
            let neighbours = edges
                .iter()
                .filter(|edge| edge.0 == node || edge.1 == node)
                .count();
            let closest = by_ei(edges, node, 0.3)
                .into_iter()
                .take((neighbours as f64 / 2.0).sqrt().ceil() as usize);
            closest.map(|found| found.0).chain([node]).collect()
        };
        let circles: Vec<_> = (0..45).map(circle).collect();
        let score = |&(a, b, weight): &Weighted| {
            weight
                * circles
                    .iter()
                    .filter(|all| all.contains(&a) && all.contains(&b))
                    .count() as f64
        };

        let mut gone = edges.to_vec();
        let mut least = f64::INFINITY;
        let options = SparsifyOptions::new().keep(0.5).alpha(0.3).tolerance(0.0);
        let summary = open(&built(&weighted(edges), "")).sparsify(&options, |kept| {
            let ends = numbers(&[kept.source, kept.target]);
            let at = gone
                .iter()
                .position(|edge| ends == BTreeSet::from([edge.0, edge.1]));
            let edge = gone.swap_remove(at.unwrap());
            assert_eq!((kept.weight, kept.score), (Some(edge.2), score(&edge)));
            least = least.min(kept.score);
            Ok(())
        });
        assert_eq!(summary.unwrap().edges, edges.len() as u64);
        assert_eq!(gone.len(), edges.len() / 2);
        assert!(gone.iter().all(|edge| score(edge) <= least));
    }
}

#[test]
fn the_list_builds_again_with_its_names_and_weights() {
    let sandbox = built(
        "New York\t\"#1\"\t0.1\n\"#1\"\ta,b\t2\na,b\tNew York\t3\n",
        "",
    );
    sandbox.run("sparsify g.rwd --keep 1 -o all.tsv");
    sandbox.run("build all.tsv -o again.rwd --page-size 256");
    let export = |store: &str| sandbox.run(&format!("export {store} --what edges"));
    assert_eq!(export("g.rwd"), export("again.rwd"));
    assert_eq!(
        sandbox.run("sparsify g.rwd --keep 1").into_bytes(),
        std::fs::read(sandbox.path("all.tsv")).unwrap()
    );
    assert!(
        sandbox
            .fail("sparsify g.rwd -o all.tsv", 1)
            .contains("--force")
    );
    assert!(
        sandbox
            .fail("sparsify g.rwd -o g.rwd --force", 2)
            .contains("is an input")
    );
}

#[test]
fn the_share_kept_is_rounded_up_and_checked() {
    let path: String = (0..30)
        .map(|node| format!("{node} {}\n", node + 1))
        .collect();
    let sandbox = built(&path, "");
    assert_eq!(sandbox.json("sparsify g.rwd --keep 0.1").len(), 3);
    assert_eq!(sandbox.json("sparsify g.rwd --keep 0.11").len(), 4);
    for bad in ["0", "1.5", "nan"] {
        assert!(
            sandbox
                .fail(&format!("sparsify g.rwd --keep {bad}"), 2)
                .contains("--keep")
        );
    }
    assert!(
        built(&path, "--directed")
            .fail("sparsify g.rwd", 2)
            .contains("undirected")
    );
}
