//! From text to a [`Document`].
//!
//! The three dialects share a scanner and the shape of a conjunction. After an error a parser skips to the end of
//! the statement and goes on, so one run reports several errors. No parser touches the disk.

mod chasebench;
mod dlgp;
mod dlgp_name;
mod grammar;
mod recovery;
mod rls;
mod watch;

use std::str::FromStr;
use std::sync::Arc;

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError, Source, UNNAMED, invalid, span};
use chasekit_value::text::rls::end_of_text;
use chasekit_value::{Dialect, Namespaces, Parsed, Scanner, Value};

use crate::document::{Functions, NO_VALUE_HINT};
use crate::prepared::{PreparedQuery, placeholder};
use crate::rule::{Statement, as_test};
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
    let before = document.settings.dialect;
    if before.is_some_and(|known| (known == Dialect::ChaseBench) != (dialect == Dialect::ChaseBench)) {
        let warning = DiagnosticBuilder::warning("ChaseBench is mixed with another syntax").at(&span(source, 0..0), "");
        let hint =
            "a ChaseBench constant `\"a\"` is the name `a`; in the other files and in queries, write it without quotes";
        document.warnings.all.push(warning.hint(hint).done());
    }
    document.settings.dialect = Some(if before.is_none_or(|known| known == dialect) { dialect } else { Dialect::Rls });
    let rules_before = document.rules().len();
    match dialect {
        Dialect::Dlgp => dlgp::Dlgp::new(scanner, watch, Namespaces::default()).document(document),
        Dialect::ChaseBench => chasebench::ChaseBench { scanner, watch }.statements(document),
        _ => Rls::document(scanner, watch, document),
    }?;
    let has_equality = document.rules()[rules_before..].iter().any(|rule| !rule.equalities().is_empty());
    document.settings.has_dlgp |= dialect == Dialect::Dlgp;
    document.settings.text_needs_una |= dialect != Dialect::Dlgp && has_equality;
    document.derive_tops()
}

/// Parses the queries in `source`, which may use the prefixes of `document`. If `source` has rules, constraints or
/// facts too, those are ignored, and a warning says so. Fails if it has no query.
pub fn queries(
    document: &Document,
    source: &Arc<Source>,
    dialect: Dialect,
) -> Parsed<(Vec<Query>, Option<Diagnostic>)> {
    let scanner = Scanner::new(source, dialect);
    let mut found = Document::new();
    match dialect {
        Dialect::Dlgp => dlgp::Dlgp::new(scanner, None, document.settings.names.clone()).statements(&mut found)?,
        Dialect::ChaseBench => chasebench::ChaseBench { scanner, watch: None }.statements(&mut found)?,
        _ => {
            for query in Rls::new(scanner, Context::of(document)).queries()? {
                found.push_query(document.signature.with_tests_read(query)?)?;
            }
        }
    }
    let Some(first) = found.queries().first() else {
        let error = invalid("expected a query, found none");
        return Err(error.fail_at(&span(source, 0..0), "a query has a head and a body"));
    };
    let others = found.rules().len() + found.constraints().len() + found.facts().len();
    let warning = DiagnosticBuilder::warning("only the query is read from a query file").at(first.head().span(), "");
    let warning = (others > 0).then(|| warning.hint("name the file as an input too, to use the rest").done());
    Ok((found.queries().to_vec(), warning))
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

/// Finishes a rule, constraint or query that `FromStr` has parsed. Each body atom that names a Boolean built-in, such
/// as `contains(?x, ?y)`, becomes a call of that function, unless the statement needs the atom to bind a variable.
macro_rules! with_tests {
    ($parsed:expr) => {{
        let mut parsed = $parsed;
        parsed.body = Statement::from(&parsed).reread(&is_built_in_test).unwrap_or(parsed.body);
        Ok(parsed)
    }};
}

from_str! {
    Term => |rls| rls.term();
    Atom => |rls| rls.atom();
    Literal => lone_literal;
    Fact => lone_fact;
    Rule => |rls| with_tests!(rls.rule()?);
    Constraint => |rls| with_tests!(rls.constraint()?);
    Query => |rls| with_tests!(rls.query()?);
}

/// Whether `atom` has the name and arity of a Boolean built-in function, and was written without a prefix or angle
/// brackets.
fn is_built_in_test(atom: &Atom) -> bool {
    Functions::default().has_test_for(atom)
}

fn lone_literal(rls: &mut Rls<'_>) -> Parsed<Literal> {
    let literal = rls.body_literal()?;
    Ok(as_test(&literal, &is_built_in_test).map_or(literal, Literal::Test))
}

fn lone_fact(rls: &mut Rls<'_>) -> Parsed<Fact> {
    let start = rls.scanner.position();
    let fact = grammar::fact(rls.atom()?, &Functions::default())?;
    fact.ok_or_else(|| rls.scanner.invalid(start, "an expression in this fact has no value", NO_VALUE_HINT))
}
