//! The syntaxes of RDF, as `oxrdfio` names them.

use chasekit_syntax::RdfSyntax;
use oxrdfio::{RdfFormat, RdfParser};

pub(super) fn format(syntax: RdfSyntax) -> RdfFormat {
    match syntax {
        RdfSyntax::NTriples => RdfFormat::NTriples,
        RdfSyntax::NQuads => RdfFormat::NQuads,
        RdfSyntax::Turtle => RdfFormat::Turtle,
        RdfSyntax::TriG => RdfFormat::TriG,
        RdfSyntax::RdfXml => RdfFormat::RdfXml,
    }
}

/// A lenient parser for `syntax`. The checks that it leaves out are done in [`term`](super::term).
pub(super) fn parser(syntax: RdfSyntax) -> RdfParser {
    RdfParser::from_format(format(syntax)).lenient()
}
