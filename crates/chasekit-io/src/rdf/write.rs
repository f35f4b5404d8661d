//! Writes rows as triples or quads. A row that would not read back as itself is refused.

use std::borrow::Cow;
use std::io::{self, BufWriter, ErrorKind, Write};

use chasekit_diagnostic::list;
use chasekit_engine::Id;
use chasekit_syntax::RdfSyntax;
use chasekit_value::{Column, Value, ValueKind};
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{BlankNode, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term};
use oxrdfio::RdfSerializer;

use super::term::{DEFAULT_GRAPH, format, has_iri_characters, has_scheme, is_language};
use crate::terms::Terms;

/// The local names in the RDF namespace that the grammar of RDF/XML calls `coreSyntaxTerms`.
const CORE_SYNTAX_TERMS: [&str; 7] = ["RDF", "ID", "about", "parseType", "resource", "nodeID", "datatype"];
/// Local names in the RDF namespace, as in `rdf:li`, that RDF/XML reserves although its grammar does not list them as
/// `coreSyntaxTerms`. No predicate or class with such a name can be written as an element.
const OTHER_SYNTAX_TERMS: [&str; 5] = ["Description", "li", "aboutEach", "aboutEachPrefix", "bagID"];

/// Writes `rows` as RDF in `syntax`, and leaves out each column whose type in `columns` is `Skip`. A row that is no
/// valid triple or quad is an error of the kind [`ErrorKind::InvalidData`].
pub(crate) fn write<'a>(
    rows: impl Iterator<Item = Cow<'a, [Id]>>,
    terms: &Terms<'_>,
    columns: &[Column],
    syntax: RdfSyntax,
    writer: impl Write,
) -> io::Result<()> {
    let mut serializer =
        RdfSerializer::from_format(format(syntax)).for_writer(BufWriter::with_capacity(1 << 16, writer));
    let mut last_subject = None;
    for row in rows {
        let kept = row.iter().enumerate().filter(|&(column, _)| columns.get(column) != Some(&Column::Skip));
        let values: Vec<Value> = kept.map(|(_, &id)| terms.value(id)).collect();
        let reject = |cause: String| io::Error::new(ErrorKind::InvalidData, format!("in ({}), {cause}", list(&values)));
        let quad = quad(&values).map_err(reject)?;
        if syntax == RdfSyntax::RdfXml {
            check_for_xml(&quad, last_subject.as_ref() != Some(&quad.subject)).map_err(reject)?;
        }
        serializer.serialize_quad(&quad)?;
        last_subject = Some(quad.subject);
    }
    serializer.finish()?.flush()
}

fn quad(values: &[Value]) -> Result<Quad, String> {
    let [graph @ .., subject, predicate, object] = values else { return Err("there is no triple".to_owned()) };
    let graph = match graph.first().map(|graph| node(graph, "graph")).transpose()? {
        Some(NamedOrBlankNode::NamedNode(name)) if name == DEFAULT_GRAPH => GraphName::DefaultGraph,
        graph => graph.map_or(GraphName::DefaultGraph, GraphName::from),
    };
    if predicate.kind() != ValueKind::Iri {
        return Err("the predicate is no IRI".to_owned());
    }
    Ok(Quad::new(node(subject, "subject")?, iri(predicate.text())?, term(object)?, graph))
}

/// `value` as an IRI or a blank node. `role` names its place in the quad, for the error if it is a literal.
fn node(value: &Value, role: &str) -> Result<NamedOrBlankNode, String> {
    match value.kind() {
        ValueKind::Iri => iri(value.text()).map(Into::into),
        ValueKind::Null => Ok(BlankNode::new_unchecked(value.text()).into()),
        _ => Err(format!("the {role} is a literal")),
    }
}

fn iri(iri: &str) -> Result<NamedNode, String> {
    match (has_scheme(iri), has_iri_characters(iri)) {
        (true, true) => Ok(NamedNode::new_unchecked(iri)),
        (false, _) => Err(format!("`{}` is no absolute IRI, which a `@base` would make of it", Value::iri(iri))),
        (true, false) => Err(format!("`{}` has a character that no IRI can have", Value::iri(iri))),
    }
}

fn term(value: &Value) -> Result<Term, String> {
    let text = value.text();
    Ok(Term::Literal(match (value.kind(), value.language(), value.datatype()) {
        (ValueKind::String, ..) => Literal::new_simple_literal(text),
        (ValueKind::Integer, ..) => Literal::new_typed_literal(text, xsd::INTEGER),
        (ValueKind::Decimal, ..) => Literal::new_typed_literal(text, xsd::DECIMAL),
        (ValueKind::Double, ..) => Literal::new_typed_literal(text, xsd::DOUBLE),
        (_, Some(language), _) if is_language(language) => {
            Literal::new_language_tagged_literal_unchecked(text, language)
        }
        (_, Some(language), _) => return Err(format!("`{language}` is not a language tag")),
        (_, _, Some(datatype)) if datatype == rdf::LANG_STRING => return Err("a language is missing".to_owned()),
        (_, _, Some(datatype)) => Literal::new_typed_literal(text, iri(datatype)?),
        _ => return node(value, "object").map(Into::into),
    }))
}

/// Fails if RDF/XML cannot express `quad`: if its literal has a control character other than a tab or a line feed, or
/// if its predicate cannot be the name of an XML element. If `is_new_subject` is set and `quad` is `s rdf:type C`, then
/// `C` is checked instead, as that is written `<C rdf:about="s">`.
fn check_for_xml(quad: &Quad, is_new_subject: bool) -> Result<(), String> {
    let element = match &quad.object {
        Term::NamedNode(class) if is_new_subject && quad.predicate == rdf::TYPE => class,
        _ => &quad.predicate,
    };
    let (namespace, name) = element.as_str().rsplit_once(['#', '/', ':']).unwrap_or_default();
    let ending = name.rsplit(|c: char| !c.is_alphanumeric() && !"_-.".contains(c)).next().unwrap_or_default();
    let is_syntax_term = CORE_SYNTAX_TERMS.contains(&name) || OTHER_SYNTAX_TERMS.contains(&name);
    let is_reserved = is_syntax_term && rdf::TYPE.as_str().strip_suffix("#type") == Some(namespace);
    let can_start_name = |c: char| c.is_alphabetic() || c == '_';
    if is_reserved || namespace == "http://www.w3.org/2000/xmlns" || !ending.contains(can_start_name) {
        return Err(format!("{element} cannot name an element of RDF/XML, though Turtle can have it"));
    }
    let is_unfit = |c: char| c < ' ' && !matches!(c, '\n' | '\t') || matches!(c, '\u{fffe}' | '\u{ffff}');
    match &quad.object {
        Term::Literal(literal) if literal.value().contains(is_unfit) => {
            Err("the text has a control character that RDF/XML would lose, though Turtle can have it".to_owned())
        }
        _ => Ok(()),
    }
}
