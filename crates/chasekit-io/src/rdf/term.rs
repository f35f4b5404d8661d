//! From the terms that `oxrdfio` parses to values, with the checks of IRIs and language tags that reading and writing
//! share.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use chasekit_diagnostic::InputErrorKind;
use chasekit_syntax::RdfSyntax;
use chasekit_value::limits::MAX_TOKEN_BYTES;
use chasekit_value::literal::Encoded;
use chasekit_value::{Tag, literal};
use oxiri::Iri;
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{BlankNode, GraphName, LiteralRef, NamedOrBlankNode, Quad, Term, TermRef};
use oxrdfio::{JsonLdProfileSet, RdfFormat, RdfParser};

use super::error::{BASE_HINT, RdfError};
use crate::bytes::lines::shown;
use crate::source::ValueBatch;

/// The IRI in the graph column of a quad that is in no named graph. The rule engine Nemo uses the same one.
pub(super) const DEFAULT_GRAPH: &str = "tag:nemo:defaultgraph";

/// The `oxrdfio` format for `syntax`.
pub(super) fn format(syntax: RdfSyntax) -> RdfFormat {
    match syntax {
        RdfSyntax::NTriples => RdfFormat::NTriples,
        RdfSyntax::NQuads => RdfFormat::NQuads,
        RdfSyntax::Turtle => RdfFormat::Turtle,
        RdfSyntax::TriG => RdfFormat::TriG,
        RdfSyntax::RdfXml => RdfFormat::RdfXml,
        RdfSyntax::JsonLd => RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() },
    }
}

/// A parser for `syntax` that does not validate IRIs and language tags. A [`Converter`] checks those afterwards.
pub(super) fn parser(syntax: RdfSyntax) -> RdfParser {
    RdfParser::from_format(format(syntax)).lenient()
}

/// Whether `iri` has only characters that the grammar of N-Triples allows. That is all we ask, as real data often
/// breaks RFC 3987 in other ways.
#[inline]
pub(super) fn has_iri_characters(iri: &str) -> bool {
    // A fold has no early exit, so the compiler checks many bytes at a time.
    let is_bad = |byte: u8| matches!(byte, 0..=b' ' | b'<' | b'>' | b'"' | b'{' | b'}' | b'|' | b'^' | b'`' | b'\\');
    !iri.bytes().fold(false, |found, byte| found | is_bad(byte))
}

#[inline]
pub(super) fn has_scheme(iri: &str) -> bool {
    let end = iri.bytes().find(|byte| !byte.is_ascii_alphanumeric() && !matches!(byte, b'+' | b'-' | b'.'));
    end == Some(b':') && iri.starts_with(|c: char| c.is_ascii_alphabetic())
}

/// `iri` resolved against `base`, if `iri` is relative and `base` is absolute.
pub(super) fn resolved(base: Option<&str>, iri: &str) -> Option<String> {
    let base = base.filter(|base| has_scheme(base) && !has_scheme(iri))?;
    Some(Iri::parse_unchecked(base).resolve_unchecked(iri).into_inner())
}

pub(super) fn is_language(tag: &str) -> bool {
    let mut parts = tag.split('-');
    let is_made_of = |part: &str, test: fn(&u8) -> bool| !part.is_empty() && part.as_bytes().iter().all(test);
    parts.next().is_some_and(|first| is_made_of(first, u8::is_ascii_alphabetic))
        && parts.all(|part| is_made_of(part, u8::is_ascii_alphanumeric))
}

/// The name of the graph of `quad`, unless it is in the default graph.
#[inline]
pub(super) fn graph_name(quad: &Quad) -> Option<TermRef<'_>> {
    match &quad.graph_name {
        GraphName::DefaultGraph => None,
        GraphName::NamedNode(node) => Some(node.into()),
        GraphName::BlankNode(node) => Some(node.into()),
    }
}

/// Converts quads to rows of values.
pub(super) struct Converter<'a> {
    /// Whether each row has a fourth column, before the subject, for the name of its graph.
    pub has_graphs: bool,
    /// The base for the IRIs that the parser has left relative.
    pub base: Option<&'a str>,
    pub renaming: Renaming<'a>,
}

impl Converter<'_> {
    /// Adds the row of `quad` to `batch`, or says which of its terms is no valid value.
    #[inline]
    pub fn push(&mut self, quad: &mut Quad, batch: &mut ValueBatch) -> Result<(), RdfError> {
        if !self.has_graphs && !quad.graph_name.is_default_graph() {
            let error = RdfError::unsupported("the file has a named graph, and is imported as triples");
            return Err(RdfError {
                hint: "import it as `nquads` or `trig`, which put the graph before the subject",
                ..error
            });
        }
        self.renaming.apply(quad);
        let row = [
            graph_name(quad).map_or(Ok(Encoded::Text(Tag::Iri, DEFAULT_GRAPH.into())), |name| self.value(name))?,
            self.value(quad.subject.as_ref().into())?,
            self.value(quad.predicate.as_ref().into())?,
            self.value(quad.object.as_ref())?,
        ];
        if row.iter().any(|value| matches!(value, Encoded::Text(_, text) if text.len() > MAX_TOKEN_BYTES)) {
            return Err(RdfError::new(InputErrorKind::TooLarge, "a term is longer than 1 MiB"));
        }
        batch.push(&row.each_ref().map(Encoded::borrowed)[usize::from(!self.has_graphs)..]);
        Ok(())
    }

    #[inline]
    fn value<'t>(&self, term: TermRef<'t>) -> Result<Encoded<'t>, RdfError> {
        match term {
            TermRef::NamedNode(node) => Ok(Encoded::Text(Tag::Iri, self.iri(node.as_str())?)),
            TermRef::BlankNode(node) => Ok(Encoded::Text(Tag::Label, node.as_str().into())),
            TermRef::Literal(literal) => self.literal(literal),
            #[allow(unreachable_patterns, reason = "another crate can turn on RDF 1.2 in `oxrdf`")]
            _ => Err(RdfError::new(InputErrorKind::Unsupported, "a triple as a term is not supported")),
        }
    }

    #[inline]
    fn iri<'t>(&self, iri: &'t str) -> Result<Cow<'t, str>, RdfError> {
        if !has_iri_characters(iri) {
            let message = format!("`<{}>` has a character that no IRI can have", shown(iri));
            return Err(RdfError::new(InputErrorKind::Syntax, message).about(iri));
        }
        if has_scheme(iri) {
            return Ok(iri.into());
        }
        resolved(self.base, iri).filter(|whole| has_scheme(whole)).map(Cow::Owned).ok_or_else(|| {
            let error = RdfError::new(InputErrorKind::Invalid, format!("the IRI `<{}>` has no scheme", shown(iri)));
            RdfError { hint: self.base.map_or(BASE_HINT, |_| error.hint), ..error }.about(&format!("<{iri}>"))
        })
    }

    fn literal<'t>(&self, literal: LiteralRef<'t>) -> Result<Encoded<'t>, RdfError> {
        let encoded = match (literal.language(), literal.datatype()) {
            // That is how XML takes back the language of an outer element.
            (Some(""), _) | (None, xsd::STRING) => Ok(Encoded::Text(Tag::String, literal.value().into())),
            (Some(language), _) if is_language(language) => literal::tagged(literal.value(), language),
            (Some(language), _) => Err(format!("`{language}` is not a language tag")),
            (None, rdf::LANG_STRING) => Err("a literal of rdf:langString has no language".to_owned()),
            (None, datatype) => {
                let datatype = self.iri(datatype.as_str())?;
                // XML Schema ignores the blanks around a number, a truth value or a date, and RDF/XML often has them.
                let trimmed = literal.value().trim();
                match literal::typed(trimmed, &datatype) {
                    Ok(Encoded::Text(Tag::Typed, _)) if trimmed != literal.value() => {
                        literal::typed(literal.value(), &datatype)
                    }
                    value => value,
                }
            }
        };
        encoded.map_err(|cause| RdfError::new(InputErrorKind::Invalid, shown(&cause)).about(literal.value()))
    }
}

/// Gives reproducible labels to the anonymous blank nodes (`[]`) of one chunk of RDF, by numbering them in order of
/// appearance.
///
/// The parsers name `[]` by a random number. But a stopped run reads its files again, and has to get the same nulls.
pub(super) struct Renaming<'a> {
    /// The source text of the chunk, and the name of the TriG graph that it starts inside, if any. They are searched
    /// for `_:label`, to tell the file's own blank node labels, which are kept, from the parser's random ones.
    texts: [&'a str; 2],
    /// The number of this chunk in its file. It is part of each new label, so that no two chunks make the same one.
    part: usize,
    /// The labels that the file itself writes and that could be taken for the parser's random hexadecimal labels for
    /// `[]`, such as `_:ab12`. They are not renamed. The set is built on first use.
    written: Option<HashSet<&'a str>>,
    numbers: HashMap<u128, usize>,
}

impl<'a> Renaming<'a> {
    /// Prepares to number the anonymous blank nodes in chunk number `part` of a file. `texts` are the chunk's text and
    /// the name of the graph that it starts inside. A label that is written in them is kept. With empty `texts`, every
    /// hexadecimal label is renamed, which is only correct if the whole file is one part.
    pub fn new(texts: [&'a str; 2], part: usize) -> Self {
        Self { texts, part, written: None, numbers: HashMap::new() }
    }

    #[inline]
    fn apply(&mut self, quad: &mut Quad) {
        if let GraphName::BlankNode(node) = &mut quad.graph_name {
            self.rename(node);
        }
        if let NamedOrBlankNode::BlankNode(node) = &mut quad.subject {
            self.rename(node);
        }
        if let Term::BlankNode(node) = &mut quad.object {
            self.rename(node);
        }
    }

    fn rename(&mut self, node: &mut BlankNode) {
        let Some(id) = node.as_ref().unique_id() else { return };
        let digits = |after: &'a str| after.split(|c: char| !c.is_ascii_hexdigit()).next().unwrap_or_default();
        let written = self
            .written
            .get_or_insert_with(|| self.texts.iter().flat_map(|text| text.split("_:").skip(1)).map(digits).collect());
        if !written.contains(node.as_str()) {
            let next = self.numbers.len();
            let number = self.numbers.entry(id).or_insert(next);
            // No label that is written has a space.
            *node = BlankNode::new_unchecked(format!("{} {number}", self.part));
        }
    }
}
