//! Tracks the open elements of RDF/XML, and repairs or refuses the tags that the parser would silently misread.
//!
//! | Tag | What the parser would do | What it gets |
//! |---|---|---|
//! | An attribute that this kind of element cannot have | Drop it | An error |
//! | `rdf:type` alone on a property | Drop it | A blank node to give it to |
//! | `rdf:parseType="Literal"` | Copy every namespace into the text | The text in its canonical form |
//! | A relative `xml:base` | Ignore the outer base | The resolved one |
//! | `about` without a namespace, as old files have it | Refuse it | `rdf:about` |

use std::io::{self, ErrorKind};

use quick_xml::escape::{escape, partial_escape};

use crate::rdf::term::resolved;

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
/// The XML prefix for the RDF namespace in attributes that we add or rewrite, as when a bare `about` is moved into that
/// namespace. The document may use `rdf` for something else, so the name ends in an unusual character.
const OWN: &str = "rdf\u{b7}";

/// A start tag, with the entities in its values expanded.
pub(super) struct StartTag {
    pub name: String,
    pub attributes: Vec<(String, String)>,
}

/// What the children of an RDF/XML element are: node elements, property elements, or the markup of an XML literal.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Content {
    Nodes,
    Properties,
    Literal,
}

/// An element that has started and not ended.
struct Element {
    content: Content,
    /// The namespace prefixes that the element declares, with their IRIs.
    declared: Vec<(String, String)>,
    /// The `xmlns` declarations (prefix and IRI) that were written out on this element's start tag. It is only filled
    /// inside an `rdf:parseType="Literal"`, where child elements must not repeat them.
    written: Vec<(String, String)>,
    base: Option<String>,
}

/// The open elements of an RDF/XML document, from the root down.
pub(super) struct ElementStack {
    open: Vec<Element>,
    base: Option<String>,
    /// The number of blank nodes made up so far, one for each property element that has an `rdf:type` attribute but
    /// names no object.
    made_nodes: usize,
}

fn invalid(cause: String) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, format!("this is not RDF/XML: {cause}"))
}

/// The namespace prefix of the XML name `name`, which may be empty, and its local part.
fn split(name: &str) -> (&str, &str) {
    name.split_once(':').unwrap_or(("", name))
}

/// The namespace prefix that an attribute called `name` declares, if it is an `xmlns` attribute.
fn declared_by(name: &str) -> Option<&str> {
    if name == "xmlns" { Some("") } else { name.strip_prefix("xmlns:") }
}

impl ElementStack {
    pub fn new(base: Option<String>) -> Self {
        Self { open: Vec::new(), base, made_nodes: 0 }
    }

    pub fn depth(&self) -> usize {
        self.open.len()
    }

    pub fn is_in_literal(&self) -> bool {
        self.open.last().is_some_and(|open| open.content == Content::Literal)
    }

    /// Pushes the element that `tag` starts, and appends the tag to `out`, rewritten so that the RDF/XML parser reads
    /// it correctly. Fails if the tag has an attribute that RDF/XML does not allow there.
    pub fn start(&mut self, mut tag: StartTag, out: &mut String) -> io::Result<()> {
        let parent = self.open.last().map(|open| open.content);
        let declared =
            tag.attributes.iter().filter_map(|(name, iri)| Some((declared_by(name)?.to_owned(), iri.clone())));
        let (declared, depth) = (declared.collect(), self.depth());
        self.open.push(Element { content: Content::Literal, declared, written: Vec::new(), base: None });
        if parent == Some(Content::Literal) {
            *out += &partial_escape(self.canonical(tag, depth));
            return Ok(());
        }
        if let Some((_, base)) = tag.attributes.iter_mut().find(|(name, _)| name == "xml:base") {
            let outer = self.open.iter().rev().find_map(|open| open.base.as_deref()).or(self.base.as_deref());
            if let Some(whole) = resolved(outer, base) {
                *base = whole;
            }
            self.open[depth].base = Some(base.clone());
        }
        self.open[depth].content = self.repair(&mut tag, parent)?;

        out.extend(["<", &tag.name]);
        if tag.attributes.iter().any(|(name, _)| split(name).0 == OWN) {
            out.extend([" xmlns:", OWN, "=\"", RDF, "\""]);
        }
        for (name, value) in &tag.attributes {
            out.extend([" ", name, "=\"", &escape(value), "\""]);
        }
        out.push('>');
        Ok(())
    }

    /// Appends the character data `text` to `out`, XML-escaped. Inside an `rdf:parseType="Literal"` it is escaped
    /// twice: the parser gets all that markup as one escaped string, and unescapes it once.
    pub fn text(&self, text: &str, out: &mut String) {
        let text = partial_escape(text);
        if self.is_in_literal() { *out += &partial_escape(text) } else { *out += &text }
    }

    /// Closes the innermost element, called `name`, and appends its end tag to `out`.
    pub fn end(&mut self, name: &str, out: &mut String) {
        self.open.pop();
        out.extend(if self.is_in_literal() { ["&lt;/", name, "&gt;"] } else { ["</", name, ">"] });
    }

    fn namespace(&self, prefix: &str) -> Option<&str> {
        let mut declared = self.open.iter().rev().flat_map(|open| &open.declared);
        if prefix == OWN { Some(RDF) } else { declared.find(|(known, _)| known == prefix).map(|(_, iri)| iri.as_str()) }
    }

    /// The local part of the XML name `name`, if it is in the RDF namespace.
    fn in_rdf<'n>(&self, name: &'n str) -> Option<&'n str> {
        let (prefix, local) = split(name);
        (self.namespace(prefix) == Some(RDF)).then_some(local)
    }

    /// Checks the attributes of `tag`, the start tag of the innermost open element, and rewrites those that the RDF/XML
    /// parser would misread. Returns the kind of children that the element has. `parent` is the kind of children that
    /// its parent has, or `None` for the root.
    fn repair(&mut self, tag: &mut StartTag, parent: Option<Content>) -> io::Result<Content> {
        if parent.is_none() && self.in_rdf(&tag.name) == Some("RDF") {
            return Ok(Content::Nodes);
        }
        let is_xml = |name: &str| name.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("xml"));
        for (name, _) in tag.attributes.iter_mut().filter(|(name, _)| !name.contains(':') && !is_xml(name)) {
            if !["about", "ID", "resource", "parseType", "type"].contains(&name.as_str()) {
                return Err(invalid(format!("the attribute `{name}` has no namespace, as in OWL/XML or plain XML")));
            }
            *name = format!("{OWN}:{name}");
        }
        // Each attribute outside XML's own, with its index, and its local name if it is in the RDF namespace.
        let stated = tag.attributes.iter().enumerate().filter(|(_, (name, _))| !is_xml(name));
        let stated: Vec<(usize, &str)> = stated.map(|(at, (name, _))| (at, self.in_rdf(name).unwrap_or(""))).collect();
        let find = |wanted: &str| stated.iter().find(|&&(_, name)| name == wanted).map(|&(at, _)| at);
        let is_property = parent == Some(Content::Properties);
        let parse_type = find("parseType");
        let is_misplaced = |name: &str| match (is_property, parse_type) {
            (false, _) => ["resource", "parseType", "datatype"].contains(&name),
            (true, Some(_)) => !["ID", "parseType"].contains(&name),
            (true, None) => name == "about",
        };
        if let Some(&(at, _)) = stated.iter().find(|(_, name)| is_misplaced(name)) {
            let kind = if is_property { "property" } else { "node" };
            let written = tag.attributes[at].0.trim_start_matches(OWN).trim_start_matches(':');
            return Err(invalid(format!("the {kind} element `{}` cannot have `{written}` here", tag.name)));
        }
        let has_only_type = find("type").is_some() && stated.iter().all(|(_, name)| ["ID", "type"].contains(name));
        match parse_type.map(|at| (at, tag.attributes[at].1.as_str())) {
            _ if !is_property => return Ok(Content::Properties),
            Some((_, "Resource")) => return Ok(Content::Properties),
            Some((at, "Literal")) => {
                tag.attributes[at] = (format!("{OWN}:datatype"), format!("{RDF}XMLLiteral"));
                return Ok(Content::Literal);
            }
            Some((_, "Collection")) => {}
            Some((_, other)) => return Err(invalid(format!("`{other}` is not `Resource`, `Literal` or `Collection`"))),
            None if has_only_type => {
                self.made_nodes += 1;
                tag.attributes.push((format!("{OWN}:nodeID"), format!("{OWN}{}", self.made_nodes)));
            }
            None => {}
        }
        Ok(Content::Nodes)
    }

    /// Writes `tag`, a start tag inside an XML literal, as exclusive canonical XML. That form has the attributes
    /// sorted, and declares a prefix only if the tag uses it and no enclosing tag of the literal has declared it.
    /// `depth` is the index of the tag's element in `self.open`.
    fn canonical(&mut self, mut tag: StartTag, depth: usize) -> String {
        tag.attributes.retain(|(name, _)| declared_by(name).is_none());
        let namespace = |name: &str| self.namespace(name.split_once(':')?.0);
        tag.attributes.sort_by_cached_key(|(name, _)| (namespace(name), split(name).1.to_owned()));
        let of_attributes = tag.attributes.iter().filter_map(|(name, _)| Some(name.split_once(':')?.0));
        let mut prefixes: Vec<&str> = of_attributes.chain([split(&tag.name).0]).collect();
        prefixes.sort_unstable();
        prefixes.dedup();
        let written = |prefix: &str| {
            let mut all = self.open.iter().rev().flat_map(|open| &open.written);
            all.find(|(known, _)| known == prefix).map_or("", |(_, iri)| iri.as_str())
        };
        let bound = prefixes.into_iter().map(|prefix| (prefix, self.namespace(prefix).unwrap_or_default()));
        let new = bound.filter(|&(prefix, iri)| iri != written(prefix));
        let new: Vec<(String, String)> = new.map(|(prefix, iri)| (prefix.to_owned(), iri.to_owned())).collect();

        let declarations =
            new.iter().map(|(prefix, iri)| (format!("xmlns:{prefix}").trim_end_matches(':').to_owned(), iri));
        let attributes = declarations.chain(tag.attributes.iter().map(|(name, value)| (name.clone(), value)));
        let quoted = |value: &str| value.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;");
        let attributes: String = attributes.map(|(name, value)| format!(" {name}=\"{}\"", quoted(value))).collect();
        self.open[depth].written = new;
        format!("<{}{attributes}>", tag.name)
    }
}
