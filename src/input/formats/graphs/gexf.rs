//! Gephi's GEXF. Nested nodes join the others, and an edge counts whenever it exists.

use foldhash::HashMap;

use super::document::{Document, Item, Style};
use super::xml::{Tag, Xml};
use crate::error::Result;
use crate::input::collect::collector::Collector;
use crate::input::summary::Reading;
use crate::input::text::fields::MAX_FIELDS;
use crate::input::text::lines::{Lines, quoted};

struct Reader<'a, 'c> {
    xml: Xml<'a>,
    document: Document<'c>,
    /// The titles of the nodes' attributes by their ids, and those of the edges'.
    titles: [HashMap<String, String>; 2],
    defaults: [Item; 2],
    is_dynamic: bool,
}

pub fn read(lines: &mut Lines, collector: &mut Collector<'_>) -> Result<Reading> {
    let xml = Xml::open(lines, "gexf", &collector.context.progress)?;
    let document = Document::new(Style::Ids, collector)?;
    let (titles, defaults) = Default::default();
    let mut reader = Reader { xml, document, titles, defaults, is_dynamic: false };
    reader.content(&mut Item::default(), 0)?;
    reader.xml.end()?;
    if reader.is_dynamic {
        collector.note("the graph is dynamic; every edge was read, with its last values");
    }
    reader.document.finish("GEXF", collector)
}

impl Reader<'_, '_> {
    fn direction(&self, word: Option<&str>) -> Result<Option<bool>> {
        match word.map(str::to_lowercase).as_deref() {
            None => Ok(None),
            Some("directed") => Ok(Some(true)),
            Some("undirected" | "mutual") => Ok(Some(false)),
            Some(word) => Err(self.xml.error(format!("{} is no direction", quoted(word)))),
        }
    }

    /// Reads the rest of an element. Values in it belong to `owner`, a node (`kind` 0) or an edge.
    fn content(&mut self, owner: &mut Item, kind: usize) -> Result<()> {
        while let Some(tag) = self.xml.child()? {
            match tag.name.as_str() {
                "graph" if self.document.directed.is_some() => {
                    return Err(self
                        .xml
                        .error("a second graph begins here; give each its own file"));
                }
                "graph" => {
                    let directed = self.direction(tag.get("defaultedgetype"))?;
                    self.document.directed = directed.or(Some(false));
                    self.is_dynamic = tag.get("mode") == Some("dynamic");
                    self.content(owner, kind)?;
                }
                "attributes" => {
                    self.content(owner, usize::from(tag.get("class") == Some("edge")))?
                }
                "attribute" => self.attribute(&tag, kind)?,
                "nodes" | "edges" | "attvalues" => self.content(owner, kind)?,
                "node" => {
                    let item = self.item(&tag, [tag.owned("id"), String::new()], 0)?;
                    self.document.node(item)?;
                }
                "edge" => {
                    // networkx writes an attribute of its own named `type` in the same place.
                    let directed = self.direction(tag.get("type")).unwrap_or(None);
                    let item = self.item(&tag, [tag.owned("source"), tag.owned("target")], 1)?;
                    self.document.edge(Item { directed, ..item })?;
                }
                "attvalue" => {
                    let id = tag.get("for").or(tag.get("id")).unwrap_or_default();
                    let title = self.titles[kind].get(id).map_or(id, String::as_str);
                    owner.set(title, &tag.owned("value")).map_err(|fault| self.xml.error(fault))?;
                    self.xml.skip()?;
                }
                _ => self.xml.skip()?,
            }
        }
        Ok(())
    }

    fn attribute(&mut self, tag: &Tag, kind: usize) -> Result<()> {
        let (id, title) = (tag.owned("id"), tag.get("title").or(tag.get("id")).unwrap_or(""));
        if self.titles[kind].len() == MAX_FIELDS || id.len().max(title.len()) > 255 {
            let message = format!("the limit is {MAX_FIELDS} attributes, with names of 255 bytes");
            return Err(self.xml.error(message));
        }
        self.titles[kind].insert(id, title.to_owned());
        while let Some(child) = self.xml.child()? {
            let text = self.xml.text()?;
            if child.name == "default" {
                self.defaults[kind].set(title, &text).map_err(|fault| self.xml.error(fault))?;
            }
        }
        Ok(())
    }

    fn item(&mut self, tag: &Tag, ends: [String; 2], kind: usize) -> Result<Item> {
        let attributes = self.defaults[kind].attributes.clone();
        let mut item = Item { ends, attributes, directed: None, line: Some(self.xml.line()) };
        self.content(&mut item, kind)?;
        let has_own_type = self.direction(tag.get("type")).is_err();
        for key in ["label", "weight", "kind"].into_iter().chain(has_own_type.then_some("type")) {
            let set = tag.get(key).map_or(Ok(()), |value| item.set(key, value));
            set.map_err(|fault| self.xml.error(fault))?;
        }
        Ok(item)
    }
}
