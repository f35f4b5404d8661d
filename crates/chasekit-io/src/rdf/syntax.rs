//! Tells the syntax of RDF by the start of a file, as extensions such as `.owl` do not.

use chasekit_syntax::RdfSyntax;
use quick_xml::events::Event;

use super::term::parser;
use super::turtle::{self, SegmentKind};

/// The most statements from which the syntax is told.
const SAMPLE_STATEMENTS: usize = 200;

/// The syntax of the file that starts with `text`. `declared` is the one that its name or its import gives, which is
/// taken where the text leaves a choice, or fits no syntax at all.
///
/// # Errors
/// With the name of the syntax, if it is one that is not read.
pub(super) fn detect(text: &str, declared: Option<RdfSyntax>) -> Result<RdfSyntax, &'static str> {
    let statements =
        || text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let start: String = statements().flat_map(str::chars).filter(|c| !c.is_whitespace()).take(16).collect();
    let starts_with = |words: &[&str]| words.iter().any(|word| start.starts_with(word));
    if starts_with(&["Prefix(", "Ontology("]) {
        return Err("OWL's functional syntax");
    }
    // Turtle can start with `Prefix : <…>` too, but has no frames.
    let is_frame = |line: &str| ["Ontology:", "Class: ", "Individual: "].iter().any(|word| line.starts_with(word));
    if starts_with(&["Prefix:", "Ontology:", "Class:"]) && statements().any(is_frame) {
        return Err("OWL's Manchester syntax");
    }
    if starts_with(&["format-version:", "[Term]", "[Typedef]"]) {
        return Err("the OBO format");
    }
    if starts_with(&["{\"", "[{"]) || ["{}", "[]"].contains(&&*start) {
        // Without a keyword, a JSON-LD parser would drop the data, or make up triples that it does not state.
        let is_linked = text.contains("\"@") || start.len() == 2;
        return if is_linked {
            Ok(RdfSyntax::JsonLd)
        } else {
            Err("plain JSON or RDF/JSON, with no keyword of JSON-LD")
        };
    }
    if let Some(syntax) = xml_syntax(text.trim_start()) {
        return syntax;
    }
    let is_of_rules = |rest: &str| ["=>", "<= ", "@forAll", "@forSome"].iter().any(|word| rest.starts_with(word));
    if turtle::segments(text, true).any(|segment| is_of_rules(&text[segment.range])) {
        return Err("Notation3");
    }
    Ok(statement_syntax(text, statements().take(SAMPLE_STATEMENTS), declared))
}

/// Which of N-Triples, N-Quads, Turtle and TriG `text` is in. `lines` are its first lines that are no comments.
fn statement_syntax<'a>(text: &str, lines: impl Iterator<Item = &'a str>, declared: Option<RdfSyntax>) -> RdfSyntax {
    use RdfSyntax::{NQuads, NTriples, TriG, Turtle};
    let has_graph = |line: &str| Some(!parser(NQuads).for_slice(line).next()?.ok()?.graph_name.is_default_graph());
    if let Some(graphs) = lines.map(has_graph).collect::<Option<Vec<bool>>>() {
        return match declared {
            _ if graphs.first() == Some(&true) => NQuads,
            Some(syntax @ (NTriples | NQuads | Turtle | TriG)) => syntax,
            _ if graphs.contains(&true) => NQuads,
            _ => Turtle,
        };
    }
    let has = |test: fn(&SegmentKind) -> bool| turtle::segments(text, true).any(|segment| test(&segment.kind));
    let sample = turtle::segments(text, true).take(SAMPLE_STATEMENTS).last().map_or("", |last| &text[..last.range.end]);
    let is_terse = || {
        has(|kind| matches!(kind, SegmentKind::Directive { .. }))
            || parser(TriG).for_slice(sample).take(SAMPLE_STATEMENTS).all(|quad| quad.is_ok())
    };
    match declared {
        Some(syntax) if matches!(syntax, Turtle | TriG) || !is_terse() => syntax,
        _ if has(|kind| matches!(kind, SegmentKind::Open)) => TriG,
        _ => Turtle,
    }
}

/// RDF/XML or the name of another syntax, if `text` is the start of an XML document.
fn xml_syntax(text: &str) -> Option<Result<RdfSyntax, &'static str>> {
    // An IRI of Turtle has no white space, and the root of RDF/XML has to declare a namespace.
    let (first_tag, _) = text.strip_prefix('<')?.split_once('>').unwrap_or((text, ""));
    if !first_tag.starts_with(['?', '!']) && !first_tag.contains("xmlns") && first_tag != "html" {
        return None;
    }
    let mut reader = quick_xml::Reader::from_str(text);
    let mut events = std::iter::from_fn(|| reader.read_event().ok().filter(|event| *event != Event::Eof));
    let root =
        events.find_map(|event| if let Event::Start(tag) | Event::Empty(tag) = event { Some(tag) } else { None });
    let Some(root) = root else { return first_tag.contains(char::is_whitespace).then_some(Ok(RdfSyntax::RdfXml)) };
    Some(match &*root.local_name().into_inner().to_ascii_lowercase() {
        "ontology" if !root.contains(":about") => Err("OWL/XML"),
        "html" => Err("HTML"),
        "trix" => Err("TriX"),
        "sparql" => Err("SPARQL's XML format for results"),
        _ => Ok(RdfSyntax::RdfXml),
    })
}
