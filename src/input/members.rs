//! What an archive is, and which files of an archive or a folder hold the edges.

use std::path::Path;

use super::bytes::archive::ArchiveMember;
use super::bytes::folder::{is_bookkeeping, stale_rows};
use super::bytes::magic::{Content, PICKLE};
use super::bytes::unwrap::Unwrapped;
use super::collect::rows::InputFault;
use super::context::Context;
use super::table::headings::tokens;
use super::text::lines::{LineReader, listed, quoted};
use crate::error::{Error, Result};

/// Words in the names of files that only describe the others.
const PROSE: &str = "readme license licence copying changelog md pdf html png jpg bib";
/// Endings that only files of edges have.
const GRAPHS: &str = "edges edgelist mtx gml graphml gexf net cites sif nt ttl";
/// Endings of files that have members of their own.
const CONTAINER_ENDINGS: &str = "xlsx xlsm xlsb xls ods npz";

/// The last words in the names of files that describe a graph's nodes or edges, and list no edges.
const DESCRIPTIONS: &str =
    "nodes node vertices label labels feat features attributes indicator readme";
/// The Open Graph Benchmark's file of edges.
const OGB_EDGES: &str = "edge.csv";
/// The file beside it that has the size of each graph.
const OGB_SIZES: &str = "num-node-list.csv";

/// What a file with members is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Container {
    /// An ordinary archive.
    Files,
    /// NumPy's `.npz`.
    Arrays,
    Workbook,
}

/// Recognises a container by its members' names, and refuses the kinds that are not read.
pub fn container(content: Content, members: &[ArchiveMember]) -> Result<Container, InputFault> {
    if content == Content::Compound {
        return Ok(Container::Workbook);
    }
    let has = |test: &dyn Fn(&str) -> bool| members.iter().any(|member| test(&member.name));
    let is_zip = content == Content::Zip;
    if is_zip {
        let is_excel = has(&|name| name.starts_with("xl/workbook."));
        let is_ods = has(&|name| name == "mimetype") && has(&|name| name == "content.xml");
        if is_excel || is_ods {
            return Ok(Container::Workbook);
        }
        if has(&|name| name.ends_with("/data.pkl")) && has(&|name| name.ends_with("/version")) {
            return Err(format!("the file is PyTorch's, and so {PICKLE}"));
        }
        if has(&|name| name == "word/document.xml") {
            return Err("the file is a Word document".into());
        }
    }
    if has(&|name| name.contains("_delta_log/")) {
        return Err(stale_rows("a Delta Lake"));
    }
    if has(&|name| name.contains(".hoodie/")) {
        return Err(stale_rows("a Hudi"));
    }
    if has(&|name| name.ends_with(".metadata.json") && name.contains("metadata/")) {
        return Err(stale_rows("an Iceberg"));
    }
    let is_array =
        |member: &ArchiveMember| member.name.ends_with(".npy") && !member.name.contains('/');
    let is_npz = is_zip && !members.is_empty() && members.iter().all(is_array);
    Ok(if is_npz {
        Container::Arrays
    } else {
        Container::Files
    })
}

/// The members of an archive that are to be read.
pub struct MemberChoice {
    pub members: Vec<ArchiveMember>,
    /// The wanted names that are left for a workbook or an `.npz` file among them.
    pub inner: Vec<String>,
    pub note: Option<String>,
}

fn base(member: &ArchiveMember) -> &str {
    member.name.rsplit('/').next().unwrap_or_default()
}

fn has_ending(member: &ArchiveMember, endings: &str) -> bool {
    let is_known = |ending: &str| endings.split(' ').any(|it| it.eq_ignore_ascii_case(ending));
    base(member).split('.').skip(1).any(is_known)
}

/// As `edge.csv`, `git_edges.csv`, `cora.cites` and KONECT's `out.NAME` are.
fn is_named_as_edges(member: &ArchiveMember) -> bool {
    let stem = tokens(base(member).split('.').next().unwrap_or_default());
    stem == ["out"]
        || stem
            .last()
            .is_some_and(|last| ["edge", "edges", "edgelist"].contains(&last.as_str()))
        || has_ending(member, GRAPHS)
}

/// Chooses the members that the user `wanted`, or else those that plainly hold the edges.
pub fn choose(members: &[ArchiveMember], wanted: &[String]) -> Result<MemberChoice, InputFault> {
    let is_hidden = |member: &&ArchiveMember| {
        member
            .name
            .split('/')
            .any(|it| is_bookkeeping(it.as_bytes()))
    };
    let mut shown: Vec<&ArchiveMember> =
        members.iter().filter(|member| !is_hidden(member)).collect();
    shown.sort_by_key(|member| &member.name);
    if shown.is_empty() {
        return Err("the archive holds no files".into());
    }
    let names = listed(&Vec::from_iter(shown.iter().map(|member| &member.name)), 30);
    let mut chosen = Vec::<&ArchiveMember>::new();
    let mut inner = Vec::new();
    for name in wanted {
        let Some(mut found) = named(&shown, name) else {
            return Err(format!(
                "several members are named {}: {names}",
                quoted(name)
            ));
        };
        if found.is_empty() {
            inner.push(name.clone());
        }
        found.retain(|member| chosen.iter().all(|other| !std::ptr::eq(*other, *member)));
        chosen.extend(found);
    }
    let mut note = None;
    if chosen.is_empty() {
        chosen = likely_edges(&shown);
        if let ([only], 2..) = (&chosen[..], shown.len()) {
            let only = &only.name;
            note = Some(format!(
                "read only {only:?} of the archive; --member chooses others"
            ));
        }
    }
    let has_container = chosen
        .iter()
        .any(|member| has_ending(member, CONTAINER_ENDINGS));
    if let Some(name) = inner.first()
        && !has_container
    {
        return Err(format!(
            "no member is named {}; the archive holds {names}",
            quoted(name)
        ));
    }
    if chosen.is_empty() {
        return Err(format!(
            "the archive holds {names}; pass --member NAME for each file of edges"
        ));
    }
    Ok(MemberChoice {
        members: chosen.into_iter().cloned().collect(),
        inner,
        note,
    })
}

/// The members in the file or folder whose path is `name`, or failing that ends in `name`.
/// `None` if several paths end so.
fn named<'a>(members: &[&'a ArchiveMember], name: &str) -> Option<Vec<&'a ArchiveMember>> {
    // With a slash at either end, only whole components of a path can match.
    let path = format!("/{}/", name.trim_start_matches("./").trim_matches('/'));
    let path_of = |member: &ArchiveMember| format!("/{}/", member.name);
    let mut found = members.to_vec();
    found.retain(|member| path_of(member).starts_with(&path));
    if !found.is_empty() {
        return Some(found);
    }
    found.extend(
        members
            .iter()
            .filter(|member| path_of(member).contains(&path)),
    );
    let parent = |member: &ArchiveMember| path_of(member).split(&path).next().map(str::to_owned);
    let is_one_place = found
        .iter()
        .all(|member| parent(member) == parent(found[0]));
    is_one_place.then_some(found)
}

/// The only file of data, or all the parts of one table, or the only file that is named as edges.
/// Empty if there is no such choice.
fn likely_edges<'a>(members: &[&'a ArchiveMember]) -> Vec<&'a ArchiveMember> {
    let is_prose = |member: &&ArchiveMember| {
        let first = tokens(base(member)).into_iter().next().unwrap_or_default();
        has_ending(member, PROSE) || first.len() > 5 && PROSE.split(' ').any(|it| it == first)
    };
    let mut data: Vec<_> = members
        .iter()
        .copied()
        .filter(|member| !is_prose(member))
        .collect();
    // Partitions such as `year=2024` are folders of one table.
    let folder = |member: &ArchiveMember| {
        let folders = member
            .name
            .split('/')
            .rev()
            .skip(1)
            .filter(|it| !it.contains('='));
        folders.collect::<Vec<_>>().join("/")
    };
    let is_part =
        |it: &&ArchiveMember| base(it).starts_with("part-") && folder(it) == folder(data[0]);
    if data.len() <= 1 || data.iter().all(is_part) {
        return data;
    }
    data.retain(|member| is_named_as_edges(member));
    if data.len() == 1 { data } else { Vec::new() }
}

/// Refuses a file that is not simply a part of one graph.
pub fn check_part(path: &Path, is_in_folder: bool, context: &Context) -> Result<()> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if let Some(ending) = name.strip_prefix(OGB_EDGES) {
        let sizes = path.with_file_name([OGB_SIZES, ending].concat());
        if sizes.is_file() {
            let sizes = Unwrapped::open(&sizes, &context.disk, &context.progress, context.memory)?;
            check_one_graph(sizes)?;
        }
    }
    let words = tokens(name.split('.').next().unwrap_or_default());
    let describes = words
        .last()
        .is_some_and(|last| DESCRIPTIONS.split(' ').any(|it| it == last));
    if (describes || name.starts_with("num-")) && is_in_folder {
        let message = "its name says that it holds no edges; give the files of edges by their own \
                       names, and not their folder";
        return Err(Error::input(&path.display().to_string(), None, message));
    }
    Ok(())
}

/// As [`check_part`], for the `chosen` members of an archive.
pub fn check_archive(
    members: &[ArchiveMember],
    chosen: &[ArchiveMember],
    archive: &str,
    context: &Context,
) -> Result<()> {
    for edges in chosen
        .iter()
        .filter(|member| base(member).starts_with(OGB_EDGES))
    {
        let sizes = edges.name.replace(OGB_EDGES, OGB_SIZES);
        if let Some(sizes) = members.iter().find(|member| member.name == sizes) {
            check_one_graph(sizes.open(archive, context)?)?;
        }
    }
    Ok(())
}

fn check_one_graph(sizes: Unwrapped) -> Result<()> {
    let mut lines = LineReader::new(sizes, None);
    if lines.sample()?.rows().count() > 1 {
        return Err(lines.file().error(
            "it lists several graphs, and the ids of their edges start again in each; add to each \
             graph's ids the number of nodes before it, and give those edges alone",
        ));
    }
    Ok(())
}
