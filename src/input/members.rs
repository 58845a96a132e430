//! What an archive is, and which files of an archive or a folder hold the edges.

use std::path::Path;

use super::bytes::archive::Member;
use super::bytes::folder::{is_bookkeeping, stale_rows};
use super::bytes::magic::{Content, PICKLE};
use super::bytes::unwrap::Unwrapped;
use super::collect::rows::Fault;
use super::context::Context;
use super::table::headings::tokens;
use super::text::lines::{Lines, listed, quoted};
use crate::error::{Error, Result};

/// Words in the names of files that only describe the others.
const PROSE: &str = "readme license licence copying changelog md pdf html png jpg bib";
/// Endings that only files of edges have.
const GRAPHS: &str = "edges edgelist mtx gml graphml gexf net cites sif nt ttl";
/// Endings of files that have members of their own.
const HOLDERS: &str = "xlsx xlsm xlsb xls ods npz";

/// The last words in the names of files that describe a graph's nodes or edges, and list no edges.
const DESCRIPTIONS: &str =
    "nodes node vertices label labels feat features attributes indicator readme";
/// The Open Graph Benchmark's file of edges, and the one beside it with the size of each graph.
const OGB_FILES: [&str; 2] = ["edge.csv", "num-node-list.csv"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holder {
    Files,
    /// NumPy's `.npz`.
    Arrays,
    Workbook,
}

pub fn holder(content: Content, members: &[Member]) -> Result<Holder, Fault> {
    let has = |is_it: &dyn Fn(&str) -> bool| members.iter().any(|member| is_it(&member.name));
    let is_zip = content == Content::Zip;
    Ok(match () {
        () if content == Content::Compound => Holder::Workbook,
        () if is_zip && has(&|name| name.starts_with("xl/workbook.")) => Holder::Workbook,
        () if is_zip && has(&|name| name == "mimetype") && has(&|name| name == "content.xml") => {
            Holder::Workbook
        }
        () if is_zip
            && has(&|name| name.ends_with("/data.pkl"))
            && has(&|name| name.ends_with("/version")) =>
        {
            return Err(format!("the file is PyTorch's, and so {PICKLE}"));
        }
        () if is_zip && has(&|name| name == "word/document.xml") => {
            return Err("the file is a Word document".into());
        }
        () if has(&|name| name.contains("_delta_log/")) => return Err(stale_rows("a Delta Lake")),
        () if has(&|name| name.contains(".hoodie/")) => return Err(stale_rows("a Hudi")),
        () if has(&|name| name.ends_with(".metadata.json") && name.contains("metadata/")) => {
            return Err(stale_rows("an Iceberg"));
        }
        () if is_zip
            && !members.is_empty()
            && !has(&|name| !name.ends_with(".npy") || name.contains('/')) =>
        {
            Holder::Arrays
        }
        () => Holder::Files,
    })
}

pub struct Choice {
    pub members: Vec<Member>,
    /// The wanted names that are left for a workbook or an `.npz` file among them.
    pub inner: Vec<String>,
    pub note: Option<String>,
}

fn base(member: &Member) -> &str {
    member.name.rsplit('/').next().unwrap_or_default()
}

fn has_ending(member: &Member, endings: &str) -> bool {
    let is_known = |ending: &str| endings.split(' ').any(|it| it.eq_ignore_ascii_case(ending));
    base(member).split('.').skip(1).any(is_known)
}

/// As `edge.csv`, `git_edges.csv`, `cora.cites` and KONECT's `out.NAME` are.
fn is_named_as_edges(member: &Member) -> bool {
    let stem = tokens(base(member).split('.').next().unwrap_or_default());
    stem == ["out"]
        || stem.last().is_some_and(|last| ["edge", "edges", "edgelist"].contains(&last.as_str()))
        || has_ending(member, GRAPHS)
}

/// A name stands for the file or folder with that path, or with a path that ends so.
pub fn choose(members: &[Member], wanted: &[String]) -> Result<Choice, Fault> {
    let is_hidden =
        |member: &&Member| member.name.split('/').any(|it| is_bookkeeping(it.as_bytes()));
    let mut shown: Vec<&Member> = members.iter().filter(|member| !is_hidden(member)).collect();
    shown.sort_by_key(|member| &member.name);
    let names = listed(&Vec::from_iter(shown.iter().map(|member| &member.name)), 30);
    let mut chosen = Vec::<&Member>::new();
    let mut inner = Vec::new();
    for name in wanted {
        let path = format!("/{}/", name.trim_start_matches("./").trim_matches('/'));
        let matching = |is_it: &dyn Fn(String) -> bool| -> Vec<&Member> {
            shown.iter().copied().filter(|it| is_it(format!("/{}/", it.name))).collect()
        };
        let mut found = matching(&|other| other.starts_with(&path));
        if found.is_empty() {
            found = matching(&|other| other.contains(&path));
            let above =
                |it: &&Member| format!("/{}/", it.name).split(&path).next().map(str::to_owned);
            if found.iter().any(|member| above(member) != above(&found[0])) {
                return Err(format!("several members are named {}: {names}", quoted(name)));
            }
        }
        inner.extend(found.is_empty().then(|| name.clone()));
        found.retain(|member| chosen.iter().all(|other| !std::ptr::eq(*other, *member)));
        chosen.extend(found);
    }
    let mut note = None;
    if chosen.is_empty() {
        let is_prose = |member: &&Member| {
            let first = tokens(base(member)).into_iter().next().unwrap_or_default();
            has_ending(member, PROSE) || first.len() > 5 && PROSE.split(' ').any(|it| it == first)
        };
        chosen = shown.iter().copied().filter(|member| !is_prose(member)).collect();
        let folder = |member: &Member| {
            let folders = member.name.split('/').rev().skip(1).filter(|it| !it.contains('='));
            folders.collect::<Vec<_>>().join("/")
        };
        let is_part =
            |it: &&Member| base(it).starts_with("part-") && folder(it) == folder(chosen[0]);
        if chosen.len() > 1 && !chosen.iter().all(is_part) {
            chosen.retain(|member| is_named_as_edges(member));
            chosen.truncate(usize::from(chosen.len() == 1));
        }
        if let ([only], 2..) = (&chosen[..], shown.len()) {
            let only = &only.name;
            note = Some(format!("read only {only:?} of the archive; --member chooses others"));
        }
    }
    match inner.first().filter(|_| !chosen.iter().any(|member| has_ending(member, HOLDERS))) {
        _ if shown.is_empty() => Err("the archive holds no files".into()),
        Some(name) => {
            Err(format!("no member is named {}; the archive holds {names}", quoted(name)))
        }
        None if chosen.is_empty() => {
            Err(format!("the archive holds {names}; pass --member NAME for each file of edges"))
        }
        None => Ok(Choice { members: chosen.into_iter().cloned().collect(), inner, note }),
    }
}

/// Refuses a file that is not simply a part of one graph.
pub fn check_part(path: &Path, is_in_folder: bool, context: &Context) -> Result<()> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if let Some(ending) = name.strip_prefix(OGB_FILES[0]) {
        let sizes = path.with_file_name([OGB_FILES[1], ending].concat());
        if sizes.is_file() {
            check_one_graph(Unwrapped::open(
                &sizes,
                &context.disk,
                &context.progress,
                context.memory,
            )?)?;
        }
    }
    let words = tokens(name.split('.').next().unwrap_or_default());
    let describes = words.last().is_some_and(|last| DESCRIPTIONS.split(' ').any(|it| it == last));
    if (describes || name.starts_with("num-")) && is_in_folder {
        let message = "its name says that it holds no edges; give the files of edges by their own \
                       names, and not their folder";
        return Err(Error::input(&path.display().to_string(), None, message));
    }
    Ok(())
}

/// As [`check_part`], for the `chosen` members of an archive.
pub fn check_archive(
    members: &[Member],
    chosen: &[Member],
    archive: &str,
    context: &Context,
) -> Result<()> {
    for edges in chosen.iter().filter(|member| base(member).starts_with(OGB_FILES[0])) {
        let sizes = edges.name.replace(OGB_FILES[0], OGB_FILES[1]);
        if let Some(sizes) = members.iter().find(|member| member.name == sizes) {
            check_one_graph(sizes.open(archive, context)?)?;
        }
    }
    Ok(())
}

fn check_one_graph(sizes: Unwrapped) -> Result<()> {
    let mut lines = Lines::new(sizes, None);
    if lines.sample()?.rows().count() > 1 {
        return Err(lines.file().error(
            "it lists several graphs, and the ids of their edges start again in each; add to each \
             graph's ids the number of nodes before it, and give those edges alone",
        ));
    }
    Ok(())
}
