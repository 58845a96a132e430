//! GraphML. Nested graphs join the outer one, ports are ignored, and hyperedges are refused.

use foldhash::HashMap;

use super::document::{ByKind, Document, Element, ElementKind, NamePreference};
use super::xml::{Tag, Xml};
use crate::error::Result;
use crate::input::collect::collector::Collector;
use crate::input::summary::Reading;
use crate::input::text::fields::MAX_FIELDS;
use crate::input::text::lines::{LineReader, quoted};

struct GraphMlReader<'a, 'c> {
    xml: Xml<'a>,
    document: Document<'c>,
    /// The attributes' names, by their keys.
    names: HashMap<String, String>,
    /// The attributes that an element has unless it says otherwise.
    defaults: ByKind<Element>,
}

pub fn read(lines: &mut LineReader, collector: &mut Collector<'_>) -> Result<Reading> {
    let xml = Xml::open(lines, "graphml", &collector.context.progress)?;
    let document = Document::new(NamePreference::Ids, collector)?;
    let mut reader = GraphMlReader {
        xml,
        document,
        names: HashMap::default(),
        defaults: Default::default(),
    };
    let mut has_graph = false;
    while let Some(tag) = reader.xml.child()? {
        match tag.name.as_str() {
            "key" => reader.key(&tag)?,
            "graph" if has_graph => {
                return Err(reader
                    .xml
                    .error("a second graph begins here; give each its own file"));
            }
            "graph" => {
                has_graph = true;
                reader.document.directed = reader.direction(tag.get("edgedefault"))?;
                reader.graph(None)?;
            }
            _ => reader.xml.skip()?,
        }
    }
    reader.xml.end()?;
    reader.document.finish("GraphML", collector)
}

impl GraphMlReader<'_, '_> {
    fn direction(&self, word: Option<&str>) -> Result<Option<bool>> {
        match word {
            None => Ok(None),
            Some("directed" | "true" | "1") => Ok(Some(true)),
            Some("undirected" | "false" | "0") => Ok(Some(false)),
            Some(word) => Err(self.xml.error(format!("{} is no direction", quoted(word)))),
        }
    }

    /// Reads the declaration of an attribute.
    fn key(&mut self, tag: &Tag) -> Result<()> {
        let id = tag.owned("id");
        let name = tag.get("attr.name").or(tag.get("id")).unwrap_or("");
        if self.names.len() == MAX_FIELDS || id.len().max(name.len()) > 255 {
            let message = format!("the limit is {MAX_FIELDS} keys, with names of 255 bytes");
            return Err(self.xml.error(message));
        }
        self.names.insert(id, name.to_owned());
        while let Some(child) = self.xml.child()? {
            let text = self.xml.text()?;
            let owner = tag.get("for").unwrap_or("all");
            for (kind, word) in [(ElementKind::Node, "node"), (ElementKind::Edge, "edge")] {
                if child.name == "default" && [word, "all"].contains(&owner) {
                    self.defaults
                        .of(kind)
                        .set(name, &text)
                        .map_err(|fault| self.xml.error(fault))?;
                }
            }
        }
        Ok(())
    }

    /// `directed` is what a nested graph says of its edges.
    fn graph(&mut self, directed: Option<bool>) -> Result<()> {
        while let Some(tag) = self.xml.child()? {
            match tag.name.as_str() {
                "node" => {
                    let item = self.item([tag.owned("id"), String::new()], ElementKind::Node)?;
                    self.document.node(item)?;
                }
                "edge" => {
                    let directed = self.direction(tag.get("directed"))?.or(directed);
                    let ends = [tag.owned("source"), tag.owned("target")];
                    let item = self.item(ends, ElementKind::Edge)?;
                    self.document.edge(Element { directed, ..item })?;
                }
                "hyperedge" => {
                    return Err(self
                        .xml
                        .error("hyperedges are not read; write each as a node"));
                }
                "locator" => return Err(self.xml.error("the graph is in another file; give that")),
                _ => self.xml.skip()?,
            }
        }
        Ok(())
    }

    /// Reads the content of a node or an edge.
    fn item(&mut self, ends: [String; 2], kind: ElementKind) -> Result<Element> {
        let attributes = self.defaults.of(kind).attributes.clone();
        let mut item = Element {
            ends,
            attributes,
            directed: None,
            line: Some(self.xml.line()),
        };
        while let Some(tag) = self.xml.child()? {
            match tag.name.as_str() {
                "data" => self.data(&tag.owned("key"), &mut item)?,
                "graph" => self.graph(self.direction(tag.get("edgedefault"))?)?,
                _ => self.xml.skip()?,
            }
        }
        Ok(item)
    }

    /// Reads one value. One that holds elements is a drawing, of which only yEd's label is read.
    fn data(&mut self, key: &str, item: &mut Element) -> Result<()> {
        let mut depth = 1;
        let mut found = None;
        let mut is_drawing = false;
        while depth > 0 {
            match self.xml.child()? {
                Some(tag) if tag.name == "NodeLabel" && found.is_none() => {
                    found = Some(("label", self.xml.text()?.trim().to_owned()));
                }
                Some(_) => {
                    depth += 1;
                    is_drawing = true;
                }
                None => depth -= 1,
            }
        }
        if !is_drawing && found.is_none() {
            found = Some((
                self.names.get(key).map_or(key, String::as_str),
                self.xml.last_text(),
            ));
        }
        found.map_or(Ok(()), |(name, text)| {
            item.set(name, &text).map_err(|it| self.xml.error(it))
        })
    }
}
