//! Gephi's GEXF. Nested nodes join the others, and an edge counts whenever it exists.

use foldhash::HashMap;

use super::document::{ByKind, Document, Element, ElementKind, NamePreference};
use super::xml::{Tag, Xml};
use crate::error::Result;
use crate::input::collect::collector::Collector;
use crate::input::summary::Reading;
use crate::input::text::fields::MAX_FIELDS;
use crate::input::text::lines::{LineReader, quoted};

struct GexfReader<'a, 'c> {
    xml: Xml<'a>,
    document: Document<'c>,
    /// The titles of the attributes, by their ids.
    titles: ByKind<HashMap<String, String>>,
    /// The attributes that an element has unless it says otherwise.
    defaults: ByKind<Element>,
    is_dynamic: bool,
}

pub fn read(lines: &mut LineReader, collector: &mut Collector<'_>) -> Result<Reading> {
    let xml = Xml::open(lines, "gexf", &collector.context.progress)?;
    let document = Document::new(NamePreference::Ids, collector)?;
    let mut reader = GexfReader {
        xml,
        document,
        titles: ByKind::default(),
        defaults: ByKind::default(),
        is_dynamic: false,
    };
    reader.content(&mut Element::default(), ElementKind::Node)?;
    reader.xml.end()?;
    if reader.is_dynamic {
        collector.note("the graph is dynamic; every edge was read, with its last values");
    }
    reader.document.finish("GEXF", collector)
}

impl GexfReader<'_, '_> {
    fn direction(&self, word: Option<&str>) -> Result<Option<bool>> {
        match word.map(str::to_lowercase).as_deref() {
            None => Ok(None),
            Some("directed") => Ok(Some(true)),
            Some("undirected" | "mutual") => Ok(Some(false)),
            Some(word) => Err(self.xml.error(format!("{} is no direction", quoted(word)))),
        }
    }

    /// Reads the rest of an XML element. The values in it belong to `owner`, which is of that `kind`.
    fn content(&mut self, owner: &mut Element, kind: ElementKind) -> Result<()> {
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
                    let is_of_edges = tag.get("class") == Some("edge");
                    let kind = if is_of_edges {
                        ElementKind::Edge
                    } else {
                        ElementKind::Node
                    };
                    self.content(owner, kind)?;
                }
                "attribute" => self.attribute(&tag, kind)?,
                "nodes" | "edges" | "attvalues" => self.content(owner, kind)?,
                "node" => {
                    let item =
                        self.item(&tag, [tag.owned("id"), String::new()], ElementKind::Node)?;
                    self.document.node(item)?;
                }
                "edge" => {
                    // networkx writes an attribute of its own named `type` in the same place.
                    let directed = self.direction(tag.get("type")).unwrap_or(None);
                    let ends = [tag.owned("source"), tag.owned("target")];
                    let item = self.item(&tag, ends, ElementKind::Edge)?;
                    self.document.edge(Element { directed, ..item })?;
                }
                "attvalue" => {
                    let id = tag.get("for").or(tag.get("id")).unwrap_or_default();
                    let title = self.titles.of(kind).get(id).map_or(id, String::as_str);
                    owner
                        .set(title, &tag.owned("value"))
                        .map_err(|fault| self.xml.error(fault))?;
                    self.xml.skip()?;
                }
                _ => self.xml.skip()?,
            }
        }
        Ok(())
    }

    /// Reads the declaration of an attribute.
    fn attribute(&mut self, tag: &Tag, kind: ElementKind) -> Result<()> {
        let id = tag.owned("id");
        let title = tag.get("title").or(tag.get("id")).unwrap_or("");
        if self.titles.of(kind).len() == MAX_FIELDS || id.len().max(title.len()) > 255 {
            let message = format!("the limit is {MAX_FIELDS} attributes, with names of 255 bytes");
            return Err(self.xml.error(message));
        }
        self.titles.of(kind).insert(id, title.to_owned());
        while let Some(child) = self.xml.child()? {
            let text = self.xml.text()?;
            if child.name == "default" {
                self.defaults
                    .of(kind)
                    .set(title, &text)
                    .map_err(|fault| self.xml.error(fault))?;
            }
        }
        Ok(())
    }

    fn item(&mut self, tag: &Tag, ends: [String; 2], kind: ElementKind) -> Result<Element> {
        let attributes = self.defaults.of(kind).attributes.clone();
        let mut item = Element {
            ends,
            attributes,
            directed: None,
            line: Some(self.xml.line()),
        };
        self.content(&mut item, kind)?;
        let has_own_type = self.direction(tag.get("type")).is_err();
        for key in ["label", "weight", "kind"]
            .into_iter()
            .chain(has_own_type.then_some("type"))
        {
            let set = tag.get(key).map_or(Ok(()), |value| item.set(key, value));
            set.map_err(|fault| self.xml.error(fault))?;
        }
        Ok(item)
    }
}
