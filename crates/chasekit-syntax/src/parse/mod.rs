//! From text to a [`Document`].
//!
//! The three dialects share a scanner and the shape of a conjunction. After an error a parser skips to the end of
//! the statement and goes on, so one run reports several errors. No parser touches the disk.

mod chasebench;
mod dlgp;
mod dlgp_name;
mod grammar;
pub(crate) mod overloads;
mod recovery;
mod rls;
mod watch;

use std::str::FromStr;
use std::sync::Arc;

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError, Source, UNNAMED, invalid, span};
use chasekit_value::text::rls::end_of_text;
use chasekit_value::{Dialect, Namespaces, Parsed, Scanner, Value};

use crate::document::Functions;
use crate::prepared::{PreparedQuery, placeholder};
use crate::{Atom, Constraint, Document, Fact, Literal, Query, Rule, Term};
use grammar::Grammar;
use rls::{Context, Rls};

pub use watch::Watch;

/// Parses `source` in `dialect`, and adds its statements to `document`. `watch` can stop the parse at a limit on memory
/// or time. After an error the document is incomplete, and should only be used to find errors in further texts.
pub fn into_document(
    document: &mut Document,
    source: &Arc<Source>,
    dialect: Dialect,
    watch: Option<&Watch<'_>>,
) -> Parsed<()> {
    let scanner = Scanner::new(source, dialect);
    let was_mixed = document.settings.mixes_chasebench;
    document.settings.begin_text(source.text(), dialect);
    if document.settings.mixes_chasebench && !was_mixed {
        let warning = DiagnosticBuilder::warning("ChaseBench is mixed with another syntax").at(&span(source, 0..0), "");
        let hint =
            "a ChaseBench constant `\"a\"` is the name `a`; in the other files and in queries, write it without quotes";
        document.warn([warning.hint(hint).done()]);
    }
    let rules_before = document.rules().len();
    match dialect {
        Dialect::Dlgp => dlgp::Dlgp::new(scanner, watch, Namespaces::default(), document).document(document),
        Dialect::ChaseBench => chasebench::ChaseBench { scanner, watch }.statements(document),
        _ => Rls::document(scanner, watch, document),
    }?;
    let equality = document.rules()[rules_before..].iter().flat_map(Rule::equalities).next().cloned();
    document.settings.unique_names.end_text(dialect, equality.as_ref())?;
    document.derive_tops()
}

/// Parses the queries in `source`, which may use the prefixes of `document`. Fails if it has no query, or has rules,
/// constraints or facts and is not one of the document's own texts.
pub fn queries(document: &Document, source: &Arc<Source>, dialect: Dialect) -> Parsed<(Vec<Query>, Vec<Diagnostic>)> {
    let scanner = Scanner::new(source, dialect);
    let mut found = Document::new();
    match dialect {
        Dialect::Dlgp => {
            dlgp::Dlgp::new(scanner, None, document.settings.names.clone(), document).document(&mut found)?
        }
        Dialect::ChaseBench => chasebench::ChaseBench { scanner, watch: None }.statements(&mut found)?,
        _ => {
            for query in Rls::new(scanner, Context::of(document)).queries()? {
                document.functions().check((&query).into())?;
                found.push_query(overloads::resolve(query, &document.signature))?;
            }
        }
    }
    let Some(first) = found.queries().first() else {
        let error = invalid("expected a query, found none");
        return Err(error.fail_at(&span(source, 0..0), "a query has a head and a body"));
    };
    let others = found.rules().len() + found.constraints().len() + found.facts().len();
    if others > 0 && !document.settings.has_text(source.text()) {
        let error = invalid("this query file has rules or facts, which are no part of the program");
        return Err(error.fail_at(first.head().span(), "name the file as an input too, or move the query out of it"));
    }
    Ok((found.queries().to_vec(), found.warnings().to_vec()))
}

/// The only one of `queries`, or an error if there is none or more than one.
pub fn only_query(mut queries: Vec<Query>) -> Parsed<Query> {
    if let [_, second, ..] = &queries[..] {
        let message = format!("expected one query, found {}", queries.len());
        let hint = "choose one of a file's queries with `--name`, or read them all with `files::read_queries`";
        return Err(invalid(message).fail_at(second.head().span(), hint));
    }
    queries.pop().ok_or_else(|| invalid("expected a query, found none").fail())
}

impl Document {
    /// Parses a query in `.rls` syntax that may use the prefixes, base, parameters and functions of this program.
    pub fn parse_query(&self, text: &str) -> Result<Query, InputError> {
        only_query(queries(self, &Source::new("<query>", text), Dialect::Rls)?.0)
    }

    /// Parses the query `text` as [`parse_query`](Self::parse_query) does, but gives no value yet to the parameters
    /// listed in `names`. They are written as `$name` in the text, and [`PreparedQuery::bind`] gives them their values.
    pub fn prepare_query(&self, text: &str, names: impl IntoIterator<Item = impl AsRef<str>>) -> Parsed<PreparedQuery> {
        let placeholders: Vec<Value> = names.into_iter().map(|name| placeholder(name.as_ref())).collect();
        let mut document = self.clone();
        for placeholder in &placeholders {
            document.settings.parameters.overrule(placeholder.text(), placeholder.clone());
        }
        PreparedQuery::new(self.signature.checked_query(document.parse_query(text)?)?, placeholders)
    }

    /// Parses a fact in `.rls` syntax that may use the prefixes, base and parameters of this program.
    pub fn parse_fact(&self, text: &str) -> Result<Fact, InputError> {
        single("<fact>", text, Context::of(self), lone_fact)
    }

    /// Expands the predicate name `written`, which may be `p`, `ex:p` or `<iri>`, with the base and prefixes of this
    /// document. It is returned unchanged if it names a known predicate already, or does not parse.
    pub fn expand_name(&self, written: &str) -> String {
        if self.arity(written).is_some() {
            return written.to_owned();
        }
        let context = Context { names: self.settings.names.clone(), ..Context::default() };
        let atom = single(UNNAMED, written, context, |rls| rls.atom());
        atom.map_or_else(|_| written.to_owned(), |atom| atom.predicate().to_owned())
    }
}

/// Parses all of `text` in `.rls` syntax with the function `item`, and fails if more than a final dot is left. `name`
/// stands for the file name in messages.
fn single<T>(name: &str, text: &str, context: Context, item: impl FnOnce(&mut Rls<'_>) -> Parsed<T>) -> Parsed<T> {
    let source = Source::new(name, text);
    let mut rls = Rls::new(Scanner::new(&source, Dialect::Rls), context);
    let parsed = item(&mut rls)?;
    end_of_text(&mut rls.scanner)?;
    Ok(parsed)
}

macro_rules! from_str {
    ($($type:ty => $item:expr;)*) => {$(
        impl FromStr for $type {
            type Err = InputError;

            fn from_str(text: &str) -> Result<Self, InputError> {
                single(UNNAMED, text, Context::default(), $item)
            }
        }
    )*};
}

from_str! {
    Term => |rls| rls.term();
    Atom => |rls| rls.atom();
    Literal => |rls| rls.body_literal();
    Fact => lone_fact;
    Rule => |rls| rls.rule();
    Constraint => |rls| rls.constraint();
    Query => |rls| rls.query();
}

fn lone_fact(rls: &mut Rls<'_>) -> Parsed<Fact> {
    rls.refuses_ill_typed = false;
    grammar::fact(rls.atom()?, &Functions::default())
}
