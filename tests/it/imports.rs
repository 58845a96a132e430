//! No source files import each other in a circle, and modules keep the order of `ARCHITECTURE.md`.
//!
//! A name that a `mod.rs` only re-exports counts as coming from the file that defines it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

type Name = Vec<String>;
/// For each module, the names that it imports and the full path of each.
type Imports = BTreeMap<Name, Vec<(String, Name)>>;

fn read(path: &Path, module: Name, imports: &mut Imports) {
    let stem = path.file_stem().unwrap().to_str().unwrap();
    let is_own = ["src", "mod", "lib"].contains(&stem);
    let module = if is_own {
        module
    } else {
        [module, vec![stem.to_owned()]].concat()
    };
    if stem == "tests" || stem == "main" {
        return;
    }
    if path.is_dir() {
        return path
            .read_dir()
            .unwrap()
            .for_each(|it| read(&it.unwrap().path(), module.clone(), imports));
    }
    let text = std::fs::read_to_string(path).unwrap();
    let mut found = Vec::new();
    // Only top-level imports begin a line, so those of a test module are left out.
    for start in [
        "\nuse ",
        "\npub use ",
        "\npub(crate) use ",
        "\npub(super) use ",
    ] {
        for rest in text.split(start).skip(1) {
            expand(rest.split(';').next().unwrap(), &module, &mut found);
        }
    }
    imports.insert(module, found);
}

/// Lists the paths in a tree such as `super::{a, b::{c as d}}`.
fn expand(tree: &str, module: &Name, found: &mut Vec<(String, Name)>) {
    let mut prefixes = vec![String::new()];
    for piece in tree.split_inclusive(['{', '}', ',']) {
        let item = piece.trim_end_matches(['{', '}', ',']).trim();
        let whole = prefixes.concat() + item;
        if piece.ends_with('{') {
            prefixes.push(item.to_owned());
        } else if !item.is_empty() {
            let (written, alias) = whole.split_once(" as ").unwrap_or((&whole, ""));
            let mut path = module.clone();
            for part in written.split("::") {
                match part {
                    "crate" => path.clear(),
                    "super" => drop(path.pop()),
                    "self" => {}
                    _ => path.push(part.to_owned()),
                }
            }
            let name = if alias.is_empty() {
                path.last().unwrap()
            } else {
                alias
            };
            found.push((name.to_owned(), path));
        }
        if piece.ends_with('}') {
            prefixes.pop();
        }
    }
}

/// The module that defines what `path` names.
fn definer<'a>(imports: &'a Imports, path: &'a [String]) -> &'a [String] {
    let length = (0..=path.len())
        .rfind(|&length| imports.contains_key(&path[..length]))
        .unwrap();
    let (module, rest) = path.split_at(length);
    let onward = imports[module]
        .iter()
        .find(|(name, to)| Some(name) == rest.first() && to != path);
    match onward {
        Some((_, to)) if !to.starts_with(module) || imports.contains_key(&to[..=length]) => {
            definer(imports, to)
        }
        _ => module,
    }
}

/// Each group of modules that can all reach one another.
fn circles(imports: &Imports) -> BTreeSet<Vec<String>> {
    let reached = |start: &Name| {
        let mut seen = BTreeSet::new();
        let mut waiting = vec![start.clone()];
        while let Some(module) = waiting.pop() {
            let used = imports[&module]
                .iter()
                .map(|(_, path)| definer(imports, path).to_vec());
            waiting.extend(used.filter(|other| seen.insert(other.clone())));
        }
        seen
    };
    let reach: BTreeMap<_, _> = imports
        .keys()
        .map(|module| (module, reached(module)))
        .collect();
    let group = |(&module, others): (&&Name, &BTreeSet<Name>)| {
        others
            .iter()
            .filter(|other| reach[other].contains(module))
            .map(|it| it.join("/"))
            .collect()
    };
    reach
        .iter()
        .map(group)
        .filter(|group: &Vec<String>| group.len() > 1)
        .collect()
}

fn circles_in(source: &Path) -> BTreeSet<Vec<String>> {
    let mut imports = Imports::new();
    read(source, Name::new(), &mut imports);
    circles(&imports)
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    for source in ["src", "python/src"].map(|it| Path::new(env!("CARGO_MANIFEST_DIR")).join(it)) {
        // The published crate has no bindings.
        let found = if source.exists() {
            circles_in(&source)
        } else {
            continue;
        };
        assert!(found.is_empty(), "{found:#?}");
    }
}

#[test]
fn a_circle_through_a_re_export_is_found() {
    let sandbox = crate::support::Sandbox::new();
    std::fs::create_dir_all(sandbox.path("src/inner")).unwrap();
    sandbox.write("src/lib.rs", "\nuse std::fmt;");
    sandbox.write("src/inner/mod.rs", "\npub use a::{A as Renamed};");
    sandbox.write("src/inner/a.rs", "\nuse crate::{b::{self, B}, c};");
    sandbox.write("src/b.rs", "\nuse super::inner::Renamed;");
    sandbox.write("src/c.rs", "");
    assert_eq!(
        Vec::from_iter(circles_in(&sandbox.path("src"))),
        [["b", "inner/a"]]
    );
}

#[test]
fn modules_import_only_those_above_them_in_the_architecture() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = std::fs::read_to_string(root.join("ARCHITECTURE.md")).unwrap();
    let table = page
        .lines()
        .skip_while(|line| !line.starts_with("| Module"));
    let mut rows = BTreeMap::new();
    for (row, line) in table.take_while(|line| line.starts_with('|')).enumerate() {
        let names = line
            .split('|')
            .nth(1)
            .unwrap()
            .split('`')
            .skip(1)
            .step_by(2);
        rows.extend(names.map(|name| (name, row)));
    }
    let mut imports = Imports::new();
    read(&root.join("src"), Name::new(), &mut imports);

    let mut upward = BTreeSet::new();
    for (module, names) in &imports {
        let for_tests = ["fuzz", "oracle", "samples"];
        let Some(user) = module
            .first()
            .filter(|name| !for_tests.contains(&name.as_str()))
        else {
            continue;
        };
        assert!(rows.contains_key(user.as_str()), "the table lacks {user}");
        for used in names.iter().filter_map(|(_, path)| path.first()) {
            if rows.get(used.as_str()) > rows.get(user.as_str()) {
                upward.insert([user.as_str(), used.as_str()]);
            }
        }
    }
    assert_eq!(
        Vec::from_iter(upward),
        [["build", "index"], ["update", "index"]]
    );
}
