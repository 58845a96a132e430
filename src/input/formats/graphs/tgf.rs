//! The trivial graph format: `id label` for each node, a lone `#`, then `id id label` for each edge.

use super::document::{Document, Element, NamePreference};
use crate::error::Result;
use crate::input::collect::collector::Collector;
use crate::input::summary::Reading;
use crate::input::text::lines::{LineReader, trim};

pub fn read(lines: &mut LineReader, collector: &mut Collector<'_>) -> Result<Reading> {
    let mut document = Document::new(NamePreference::Labels, collector)?;
    let mut are_edges = false;
    loop {
        lines.report(&collector.context.progress)?;
        let mut item = Element {
            line: Some(lines.number + 1),
            ..Element::default()
        };
        let Some(mut rest) = lines.line()?.map(trim) else {
            break;
        };
        if rest.is_empty() || rest == "#" {
            are_edges |= rest == "#";
            continue;
        }
        let id_count = if are_edges { 2 } else { 1 };
        for end in &mut item.ends[..id_count] {
            let (id, after) = rest.split_once([' ', '\t']).unwrap_or((rest, ""));
            *end = id.to_owned();
            rest = trim(after);
        }
        item.attributes
            .extend((!rest.is_empty()).then(|| ("label".into(), rest.into())));
        if are_edges {
            document.edge(item)?
        } else {
            document.node(item)?
        }
    }
    if !are_edges {
        return Err(collector.error(
            None,
            "expected TGF's nodes, a line with only #, and its edges",
        ));
    }
    document.finish("TGF", collector)
}
