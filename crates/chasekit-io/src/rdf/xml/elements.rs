//! Rewrites or refuses the tags that the RDF/XML parser would silently misread.
//!
//! | Tag | What the parser would do | What it gets |
//! |---|---|---|
//! | An attribute that this kind of element cannot have | Drop it | An error |
//! | `rdf:type` alone on a property | Drop it | A blank node to give it to |
//! | `rdf:parseType="Literal"` | Copy every namespace into the text | The text in its canonical form |
//! | A relative `xml:base` | Ignore the outer base | The resolved one |
//! | `about` without a namespace, as old files have it | Refuse it | `rdf:about` |

use chasekit_syntax::limits::MAX_DOCUMENT_DEPTH;
use quick_xml::events::BytesStart;

use crate::rdf::error::RdfError;
use crate::rdf::term::resolved;

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
/// The prefix of the RDF namespace in attributes that we add. The document may use `rdf` for something else.
const OWN: &str = "rdf\u{b7}";

type Attributes = Vec<(String, String)>;

/// What the children of an element are: node elements, property elements, or the markup of an XML literal.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Content {
    Nodes,
    Properties,
    Literal,
}

/// The open elements of an RDF/XML document.
pub(super) struct Elements {
    /// For each element its content, and the length that `scope` had before it.
    open: Vec<(Content, usize)>,
    /// The `xmlns` and `xml:base` attributes of the open elements. Those that have been written into an XML literal are
    /// there once more, with a space before the name.
    scope: Attributes,
    made_nodes: usize,
}

/// The name of the attribute that declares the namespace of the XML name `name`, and the local part of that name.
fn split(name: &str) -> (String, &str) {
    name.split_once(':').map_or(("xmlns".to_owned(), name), |(prefix, local)| (["xmlns:", prefix].concat(), local))
}

impl Elements {
    pub fn new(base: Option<String>) -> Self {
        let scope = [("xml:base".to_owned(), base.unwrap_or_default()), (format!("xmlns:{OWN}"), RDF.to_owned())];
        Self { open: Vec::new(), scope: scope.into(), made_nodes: 0 }
    }

    pub fn are_closed(&self) -> bool {
        self.open.is_empty()
    }

    pub fn is_in_literal(&self) -> bool {
        matches!(self.open.last(), Some((Content::Literal, _)))
    }

    /// Opens the element that `tag` starts with these `attributes`, and returns the tag for the parser.
    pub fn start(&mut self, tag: &BytesStart<'_>, mut attributes: Attributes) -> Result<String, RdfError> {
        if self.open.len() == MAX_DOCUMENT_DEPTH {
            return Err(RdfError::too_large(format!("the document is nested more than {MAX_DOCUMENT_DEPTH} deep")));
        }
        let (name, parent, outer) = (tag.name().0, self.open.last().map(|open| open.0), self.scope.len());
        for (key, value) in attributes.iter_mut().filter(|(key, _)| key.starts_with("xmlns") || key == "xml:base") {
            if key == "xml:base" && parent != Some(Content::Literal) {
                *value = resolved(Some(self.value_of(key)), value).unwrap_or(value.clone());
            }
            self.scope.push((key.clone(), value.clone()));
        }
        let content = match parent {
            Some(Content::Literal) => self.canonicalise(name, &mut attributes),
            None if self.in_rdf(name) == "RDF" => Content::Nodes,
            _ => self.repair(name, &mut attributes, parent == Some(Content::Properties))?,
        };
        self.open.push((content, outer));
        let escape = |value: &str| value.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;");
        let add = |tag: String, (key, value): &(String, String)| tag + " " + key + "=\"" + &escape(value) + "\"";
        Ok(attributes.iter().fold(["<", name].concat(), add) + ">")
    }

    /// Closes the innermost element, and returns whether that was inside an XML literal.
    pub fn end(&mut self) -> bool {
        self.scope.truncate(self.open.pop().map_or(0, |(_, outer)| outer));
        self.is_in_literal()
    }

    fn value_of(&self, key: &str) -> &str {
        self.scope.iter().rfind(|(known, _)| known == key).map_or("", |(_, value)| value)
    }

    /// The local part of the XML name `name` if it is in the RDF namespace, and else nothing.
    fn in_rdf<'n>(&self, name: &'n str) -> &'n str {
        let (declaration, local) = split(name);
        if self.value_of(&declaration) == RDF { local } else { "" }
    }

    /// Checks and rewrites the `attributes` of the node or property element `name`, and returns its content.
    fn repair(&mut self, name: &str, attributes: &mut Attributes, is_property: bool) -> Result<Content, RdfError> {
        let invalid = |cause: String| Err(RdfError::syntax(format!("this is not RDF/XML: {cause}")));
        let is_xml = |key: &str| key.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("xml"));
        let role = |key: &'_ str| if key.contains(':') { self.in_rdf(key).to_owned() } else { key.to_owned() };
        let roles: Vec<Option<String>> = attributes.iter().map(|(key, _)| (!is_xml(key)).then(|| role(key))).collect();
        let find = |wanted: &str| roles.iter().position(|role| role.as_deref() == Some(wanted));
        let parse_type = find("parseType");
        for ((key, _), role) in attributes.iter_mut().zip(&roles) {
            let Some(role) = role.as_deref() else { continue };
            let is_misplaced = match (is_property, parse_type) {
                (false, _) => ["resource", "parseType", "datatype"].contains(&role),
                (true, Some(_)) => !["ID", "parseType"].contains(&role),
                (true, None) => role == "about",
            };
            match role {
                _ if is_misplaced => return invalid(format!("the element `{name}` cannot have `{key}` here")),
                _ if key.contains(':') => {}
                "about" | "ID" | "resource" | "parseType" | "type" => *key = format!("{OWN}:{key}"),
                _ => return invalid(format!("the attribute `{key}` has no namespace")),
            }
        }
        let content = match parse_type.map(|at| (at, attributes[at].1.as_str())) {
            _ if !is_property => Content::Properties,
            Some((_, "Resource")) => Content::Properties,
            Some((at, "Literal")) => {
                attributes[at] = (format!("{OWN}:datatype"), format!("{RDF}XMLLiteral"));
                Content::Literal
            }
            None if find("type").is_some() && roles.iter().flatten().all(|role| role == "ID" || role == "type") => {
                self.made_nodes += 1;
                attributes.push((format!("{OWN}:nodeID"), format!("{OWN}{}", self.made_nodes)));
                Content::Nodes
            }
            None | Some((_, "Collection")) => Content::Nodes,
            Some((_, other)) => return invalid(format!("`{other}` is not `Resource`, `Literal` or `Collection`")),
        };
        if attributes.iter().any(|(key, _)| key.starts_with(OWN)) {
            attributes.push((format!("xmlns:{OWN}"), RDF.to_owned()));
        }
        Ok(content)
    }

    /// Gives the element `name` of an XML literal the `attributes` of exclusive canonical XML: sorted, and with the
    /// namespaces that it uses and that no enclosing element of the literal has declared.
    fn canonicalise(&mut self, name: &str, attributes: &mut Attributes) -> Content {
        attributes.retain(|(key, _)| !key.starts_with("xmlns"));
        let namespace = |key: &str| key.contains(':').then(|| self.value_of(&split(key).0));
        attributes.sort_by_cached_key(|(key, _)| (namespace(key), split(key).1.to_owned()));
        let used = attributes.iter().map(|(key, _)| key.as_str()).filter(|key| key.contains(':')).chain([name]);
        let used: std::collections::BTreeSet<String> = used.map(|name| split(name).0).collect();
        let new = used.into_iter().filter(|key| self.value_of(key) != self.value_of(&format!(" {key}")));
        let new: Attributes = new.map(|key| (key.clone(), self.value_of(&key).to_owned())).collect();
        self.scope.extend(new.iter().map(|(key, iri)| (format!(" {key}"), iri.clone())));
        attributes.splice(..0, new);
        Content::Literal
    }
}
