//! From text to a [`Program`].
//!
//! The three dialects share a scanner and the shape of a conjunction. After an error a parser skips to the end of
//! the statement and goes on, so one run reports several faults. No parser touches the disk.

mod chasebench;
mod dlgp;
mod dlgp_name;
mod grammar;
mod recovery;
mod rls;
mod rls_body;
mod rls_directive;
mod rls_expression;
mod rls_name;
mod rls_option;
mod rls_parameter;
mod rls_skim;
mod rls_slip;
mod rls_source;
mod rls_table;
mod scanner;
mod watch;

use std::str::FromStr;
use std::sync::Arc;

use crate::diagnostic::{Draft, Faults};
use crate::program::{Functions, NO_VALUE_HINT, Names, check_tests};
use crate::rule::{Statement, reading};
use crate::source::UNNAMED;
use crate::{
    Atom, Constraint, Diagnostic, Fact, InputError, InputErrorKind, Literal, Program, Query, Rule, Source, Term, Value,
    cell,
};
use grammar::Grammar;
use rls::{Context, Rls};
use scanner::Scanner;
pub use watch::Watch;

type Parsed<T> = Result<T, InputError>;

/// A syntax for programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// The rule language of Nemo.
    Rls,
    /// DLGP 2, the language of Graal.
    Dlgp,
    /// The dependency, query and schema files of ChaseBench.
    ChaseBench,
}

/// Adds the statements of `source` to `program`. After an error, the program is fit only to find more errors with.
pub fn into_program(
    program: &mut Program,
    source: &Arc<Source>,
    dialect: Dialect,
    watch: Option<&Watch<'_>>,
) -> Parsed<()> {
    let scanner = Scanner::new(source, dialect).watched_by(watch);
    if program.dialect.is_some_and(|known| (known == Dialect::ChaseBench) != (dialect == Dialect::ChaseBench)) {
        let warning =
            Draft::warning("ChaseBench is mixed with another syntax").at(&crate::source::span(source, 0..0), "");
        let hint =
            "a ChaseBench constant `\"a\"` is the name `a`; in the other files and in queries, write it without quotes";
        program.warnings.push(warning.hint(hint).done());
    }
    program.dialect = Some(if program.dialect.is_none_or(|known| known == dialect) { dialect } else { Dialect::Rls });
    let rules_before = program.rules().len();
    match dialect {
        Dialect::Rls => rls_statements(scanner, program),
        Dialect::Dlgp => dlgp::Dlgp::new(scanner, Names::default()).document(program),
        Dialect::ChaseBench => statements(&mut chasebench::ChaseBench::new(scanner), program),
    }?;
    let has_equality = program.rules()[rules_before..].iter().any(|rule| !rule.equalities().is_empty());
    program.naming.note_text(dialect, has_equality);
    program.derive_tops()?;
    if program.rules().len() > rules_before { program.check_strata() } else { Ok(()) }
}

fn rls_statements(scanner: Scanner<'_>, program: &mut Program) -> Parsed<()> {
    let mut rls = Rls::new(scanner, Context { names: Names::default(), ..Context::of(program) });
    let mut faults = Faults::default();
    rls.skim(&mut faults);
    if faults.keep(statements(&mut rls, program)).is_some() {
        faults.keep(rls.evaluate_unused_parameters());
    }
    program.parameters = rls.context.parameters;
    program.warnings.extend(rls.slips.warning(program.facts()));
    // A build without some function still reads the rules of a caller who is going to supply that predicate.
    faults.keep(
        check_tests(program).or_else(|it| if it.kind() == InputErrorKind::Unsupported { Ok(()) } else { Err(it) }),
    );
    faults.finish()
}

impl Context {
    fn of(program: &Program) -> Self {
        Self {
            names: program.names.clone(),
            parameters: program.parameters.clone(),
            functions: program.functions.clone(),
        }
    }
}

fn statements<'a>(grammar: &mut impl Grammar<'a>, program: &mut Program) -> Parsed<()> {
    let mut faults = Faults::default();
    let watch = grammar.scanner().watch();
    while !faults.is_full() && !grammar.scanner().at_end() {
        let start = grammar.scanner().position();
        let held_before = watch.map_or(0, Watch::held);
        let facts_before = program.facts().len();
        if faults.keep(grammar.statement(program)).is_none() {
            grammar.scanner().recover(start);
        }
        // Facts take far less than the atoms that they were parsed as.
        if let (Some(watch), facts @ [_, ..]) = (watch, &program.facts()[facts_before..]) {
            watch.set_held(held_before + facts.iter().map(watch::fact_bytes).sum::<usize>());
        }
        grammar.scanner().hold(1)?;
    }
    faults.keep(grammar.scanner().finish());
    faults.finish()
}

/// The queries in `source`, which may use the prefixes of `program`, and a warning if there is more in it.
pub fn queries(program: &Program, source: &Arc<Source>, dialect: Dialect) -> Parsed<(Vec<Query>, Option<Diagnostic>)> {
    let scanner = Scanner::new(source, dialect);
    let mut found = Program::new();
    match dialect {
        Dialect::Rls => {
            for query in Rls::new(scanner, Context::of(program)).queries()? {
                found.push_query(program.with_tests_read(&query)?.into_owned())?;
            }
        }
        Dialect::Dlgp => statements(&mut dlgp::Dlgp::new(scanner, program.names.clone()), &mut found)?,
        Dialect::ChaseBench => statements(&mut chasebench::ChaseBench::new(scanner), &mut found)?,
    }
    let Some(first) = found.queries().first() else {
        let error = Draft::error(InputErrorKind::Invalid, "expected a query, found none");
        return Err(error.at(&crate::source::span(source, 0..0), "").hint("a query has a head and a body").fail());
    };
    let others = found.rules().len() + found.constraints().len() + found.facts().len();
    let warning = Draft::warning("only the query is read from a query file").at(first.head().span(), "");
    let warning = (others > 0).then(|| warning.hint("name the file as an input too, to use the rest").done());
    Ok((found.queries().to_vec(), warning))
}

/// The one query among those of a text.
pub fn only_query(mut queries: Vec<Query>) -> Parsed<Query> {
    if let [_, second, ..] = &queries[..] {
        let message = format!("expected one query, found {}", queries.len());
        let hint = "choose one of a file's queries with `--name`, or read them all with `files::read_queries`";
        return Err(Draft::error(InputErrorKind::Invalid, message).at(second.head().span(), "").hint(hint).fail());
    }
    queries.pop().ok_or_else(|| Draft::error(InputErrorKind::Invalid, "expected a query, found none").fail())
}

/// `value` as a program in `dialect` knows it: in ChaseBench, `"a"` and `a` are one constant.
pub fn constant_in(dialect: Dialect, value: &Value) -> Value {
    if dialect == Dialect::ChaseBench && !value.is_null() { cell::text_value(value.text()) } else { value.clone() }
}

impl Program {
    /// Parses a program in the given syntax. For `.rls`, `text.parse()` does the same.
    ///
    /// # Errors
    /// With a message for each faulty statement.
    pub fn parse_as(text: &str, dialect: Dialect) -> Result<Self, InputError> {
        let mut program = Self::new();
        into_program(&mut program, &Source::new(UNNAMED, text), dialect, None)?;
        Ok(program)
    }

    /// Adds the statements of `text`, which messages call `name`.
    ///
    /// # Errors
    /// With a message for each faulty statement. The program is then unchanged.
    pub fn add_text(&mut self, name: &str, text: &str, dialect: Dialect) -> Result<(), InputError> {
        let mut extended = self.clone();
        into_program(&mut extended, &Source::new(name, text), dialect, None).map(|()| *self = extended)
    }

    /// Parses a query in `.rls` syntax that may use the prefixes, base, parameters and functions of this program.
    ///
    /// # Errors
    /// If the text is not one safe query.
    pub fn parse_query(&self, text: &str) -> Result<Query, InputError> {
        only_query(queries(self, &Source::new("<query>", text), Dialect::Rls)?.0)
    }

    /// Parses a fact in `.rls` syntax that may use the prefixes, base and parameters of this program.
    ///
    /// # Errors
    /// If the text is not one fact.
    pub fn parse_fact(&self, text: &str) -> Result<Fact, InputError> {
        single_in(&Source::new("<fact>", text), Context::of(self), lone_fact)
    }

    /// The whole name of a predicate that is written as in a rule of this program: `p`, `ex:p` or `<iri>`. Any
    /// other text is taken for a whole name already.
    pub fn expand_name(&self, written: &str) -> String {
        if self.arity(written).is_some() {
            return written.to_owned();
        }
        let atom = single(written, self.names.clone(), |rls| rls.atom());
        atom.map_or_else(|_| written.to_owned(), |atom| atom.predicate().to_owned())
    }
}

/// Parses all of `text` as one item in `.rls` syntax, with or without a last dot.
fn single<T>(text: &str, names: Names, item: impl FnOnce(&mut Rls<'_>) -> Parsed<T>) -> Parsed<T> {
    single_in(&Source::new(UNNAMED, text), Context { names, ..Context::default() }, item)
}

fn single_in<T>(source: &Arc<Source>, context: Context, item: impl FnOnce(&mut Rls<'_>) -> Parsed<T>) -> Parsed<T> {
    let mut rls = Rls::new(Scanner::new(source, Dialect::Rls), context);
    let parsed = item(&mut rls)?;
    rls.end_of_text()?;
    Ok(parsed)
}

macro_rules! from_str {
    ($($type:ty => $item:expr;)*) => {$(
        impl FromStr for $type {
            type Err = InputError;

            fn from_str(text: &str) -> Result<Self, InputError> {
                single(text, Names::default(), $item)
            }
        }
    )*};
}

/// Takes each atom of a body that can be a call of a built-in for one, until a program supplies its predicate.
macro_rules! with_tests {
    ($parsed:expr) => {{
        let mut parsed = $parsed;
        if let Some(body) = Statement::from(&parsed).reread(&|atom| Functions::default().has_test_for(atom)) {
            parsed.body = body;
        }
        Ok(parsed)
    }};
}

from_str! {
    Term => |rls| rls.term();
    Atom => |rls| rls.atom();
    Literal => lone_literal;
    Value => |rls| rls.value();
    Fact => lone_fact;
    Rule => |rls| with_tests!(rls.rule()?);
    Constraint => |rls| with_tests!(rls.constraint()?);
    Query => |rls| with_tests!(rls.query()?);
}

fn lone_literal(rls: &mut Rls<'_>) -> Parsed<Literal> {
    let literal = rls.body_literal()?;
    let test = reading::as_test(&literal, &|atom| Functions::default().has_test_for(atom));
    Ok(test.map_or(literal, Literal::Test))
}

fn lone_fact(rls: &mut Rls<'_>) -> Parsed<Fact> {
    let start = rls.scanner.position();
    let fact = grammar::fact(rls.atom()?, &Functions::default())?;
    fact.ok_or_else(|| rls.scanner.invalid(start, "an expression in this fact has no value", NO_VALUE_HINT))
}

impl FromStr for Program {
    type Err = InputError;

    fn from_str(text: &str) -> Result<Self, InputError> {
        Self::parse_as(text, Dialect::Rls)
    }
}
