//! A program: rules, constraints, facts and queries that agree on the arity of each predicate.
//!
//! The free functions give the other chasekit crates the parts that users do not need.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;

use crate::diagnostic::{Draft, nearest};
use crate::rule::check_arity;
use crate::value::{self, Tag};
use crate::{
    Atom, Column, Constraint, Diagnostic, Dialect, Export, Fact, Import, InputError, InputErrorKind, Query, Rule, Span,
};

/// Rules, constraints, facts and queries, parsed from text or built from code.
///
/// A program prints in `.rls` syntax, and the text parses to the same rules, constraints and facts. That syntax has
/// no place for queries, so they print as comments.
#[derive(Clone, Debug, Default)]
pub struct Program {
    rules: Vec<Rule>,
    constraints: Vec<Constraint>,
    facts: Vec<Fact>,
    queries: Vec<Query>,
    /// The arity of each predicate, and where it was first used.
    arities: IndexMap<Arc<str>, (usize, Option<Span>)>,
    pub(crate) imports: Vec<Import>,
    pub(crate) exports: Vec<Export>,
    pub(crate) names: Names,
    pub(crate) dialect: Option<Dialect>,
    pub(crate) warnings: Vec<Diagnostic>,
    /// How many nulls the parsers have made up for variables in facts.
    pub(crate) anonymous_nulls: usize,
}

/// The prefixes and the base that expand short names.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    pub prefixes: IndexMap<String, String>,
    pub base: String,
}

type Use<'a> = (&'a Arc<str>, usize, Option<&'a Span>);

fn uses<'a>(atoms: impl Iterator<Item = &'a Atom> + Clone) -> impl Iterator<Item = Use<'a>> + Clone {
    atoms.map(|atom| (&atom.predicate, atom.terms.len(), atom.span()))
}

impl Program {
    /// An empty program.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a rule.
    ///
    /// # Errors
    /// If a predicate has another arity elsewhere. The program is then unchanged, as after every failed `add_`.
    pub fn add_rule(&mut self, rule: Rule) -> Result<(), InputError> {
        self.declare(uses(rule.head().iter().chain(rule.body())))?;
        self.rules.push(rule);
        Ok(())
    }

    /// Adds a constraint.
    ///
    /// # Errors
    /// If a predicate has another arity elsewhere.
    pub fn add_constraint(&mut self, constraint: Constraint) -> Result<(), InputError> {
        self.declare(uses(constraint.body().iter()))?;
        self.constraints.push(constraint);
        Ok(())
    }

    /// Adds a fact. A null from the result of some chase counts as the label that it prints with.
    ///
    /// # Errors
    /// If the predicate has another arity elsewhere, or too many arguments.
    pub fn add_fact(&mut self, fact: Fact) -> Result<(), InputError> {
        self.add_fact_at(fact, None)
    }

    pub(crate) fn add_fact_at(&mut self, mut fact: Fact, span: Option<&Span>) -> Result<(), InputError> {
        self.declare(std::iter::once((&fact.predicate, fact.values.len(), span)))?;
        for null in fact.values.iter_mut().filter(|value| value::encode(value).0 == Tag::Null) {
            *null = value::decode(Tag::Label, null.text());
        }
        self.facts.push(fact);
        Ok(())
    }

    pub(crate) fn add_query(&mut self, query: Query) -> Result<(), InputError> {
        self.declare(uses(query.body().iter()))?;
        self.queries.push(query);
        Ok(())
    }

    /// Lets the `@import`s of parsed text read files, with paths relative to `folder`.
    ///
    /// Until then such a program never touches the disk. An import can name any path, so call this only for rules
    /// that you trust. Imports that have a folder keep it.
    pub fn allow_imports(&mut self, folder: impl Into<PathBuf>) {
        let folder = folder.into();
        for import in &mut self.imports {
            import.folder.get_or_insert_with(|| folder.clone());
        }
    }

    /// The rules, in the order in which they were added. Results name a rule by its index here.
    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// The constraints.
    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    /// The facts, without those of imported tables.
    pub fn facts(&self) -> &[Fact] {
        &self.facts
    }

    /// The queries of DLGP and ChaseBench files.
    pub fn queries(&self) -> &[Query] {
        &self.queries
    }

    /// The predicate and the file of each table that is to be read.
    pub fn imports(&self) -> impl Iterator<Item = (&str, &Path)> {
        self.imports.iter().map(|import| (import.predicate.as_str(), import.resource.as_path()))
    }

    /// The predicates of `@export` and `@output`.
    pub fn exports(&self) -> impl Iterator<Item = &str> {
        self.exports.iter().map(|export| export.predicate.as_str())
    }

    /// The name and arity of each predicate, in the order of first use.
    pub fn predicates(&self) -> impl Iterator<Item = (&str, usize)> {
        self.arities.iter().map(|(name, &(arity, _))| (&**name, arity))
    }

    /// The arity of a predicate, if the program fixes it.
    pub fn arity(&self, predicate: &str) -> Option<usize> {
        self.arities.get(predicate).map(|&(arity, _)| arity)
    }

    /// The syntax that all of the program was written in, or else [`Dialect::Rls`].
    pub fn dialect(&self) -> Dialect {
        self.dialect.unwrap_or(Dialect::Rls)
    }

    /// What had to be guessed or was ignored when the program was read.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// A warning for each predicate that is read or exported, but that no fact, import or rule supplies.
    pub fn missing_predicates(&self) -> Vec<Diagnostic> {
        const MOST: usize = 10;
        let supplied: Vec<&str> = (self.rules.iter().flat_map(Rule::head).map(Atom::predicate))
            .chain(self.facts.chunk_by(|a, b| a.predicate == b.predicate).map(|facts| facts[0].predicate()))
            .chain(self.imports.iter().map(|import| import.predicate.as_str()))
            .collect();
        let mut known: HashSet<&str> = supplied.iter().copied().collect();
        let bodies = self.rules.iter().map(Rule::body).chain(self.constraints.iter().map(Constraint::body));
        let read = bodies.flatten().map(|atom| (atom.predicate(), atom.span()));
        let exported = self.exports.iter().map(|export| (export.predicate.as_str(), export.span.as_ref()));
        let mut missing = read.chain(exported).filter(|(name, _)| known.insert(name));
        let warn = |(name, span): (&str, Option<&Span>)| {
            let hint = match nearest(name, supplied.iter().copied()) {
                Some(near) => format!("did you mean `{near}`?"),
                None => "add facts, an `@import` or a rule for it".to_owned(),
            };
            Draft::warning(format!("nothing supplies the predicate `{name}`"))
                .at(span, "always empty")
                .hint(hint)
                .done()
        };
        let mut warnings: Vec<Diagnostic> = missing.by_ref().take(MOST).map(warn).collect();
        if let more @ 1.. = missing.count() {
            warnings.push(Draft::warning(format!("nothing supplies {more} more predicates")).done());
        }
        warnings
    }

    /// Checks a name that a user typed, and suggests the nearest one if it is not a predicate of this program.
    ///
    /// # Errors
    /// If no atom, fact, import or export has this whole name.
    pub fn check_predicate(&self, predicate: &str) -> Result<(), InputError> {
        let tables = self.imports.iter().map(|it| &it.predicate).chain(self.exports.iter().map(|it| &it.predicate));
        let names = self.arities.keys().map(|name| &**name).chain(tables.map(String::as_str));
        if names.clone().any(|name| name == predicate) {
            return Ok(());
        }
        let hint = nearest(predicate, names)
            .map_or("check its spelling and prefix".to_owned(), |near| format!("did you mean `{near}`?"));
        Err(Draft::error(InputErrorKind::Invalid, format!("the program has no predicate `{predicate}`"))
            .hint(hint)
            .fail())
    }

    fn declare<'a>(&mut self, uses: impl Iterator<Item = Use<'a>> + Clone) -> Result<(), InputError> {
        let mut new: HashMap<&str, (usize, Option<&Span>)> = HashMap::new();
        for (name, arity, span) in uses.clone() {
            check_arity(name, arity, span)?;
            let (first, first_span) = match self.arities.get(name) {
                Some((arity, span)) => (*arity, span.as_ref()),
                None => *new.entry(name).or_insert((arity, span)),
            };
            if first != arity {
                return Err(arity_clash(name, (arity, span), (first, first_span)));
            }
        }
        if !new.is_empty() {
            for (name, arity, span) in uses {
                self.arities.entry(Arc::clone(name)).or_insert_with(|| (arity, span.cloned()));
            }
        }
        Ok(())
    }
}

/// The error for a predicate that is used at two arities.
pub fn arity_clash(name: &str, here: (usize, Option<&Span>), first: (usize, Option<&Span>)) -> InputError {
    let message = format!("the predicate `{name}` is used with arity {} and with arity {}", first.0, here.0);
    Draft::error(InputErrorKind::Invalid, message)
        .at(here.1, format!("arity {} here", here.0))
        .at(first.1, format!("arity {} here", first.0))
        .hint("a predicate has one arity; rename one of the two")
        .fail()
}

/// Fixes the arity of a predicate that may have no atom.
pub fn declare(program: &mut Program, name: &str, arity: usize, span: Option<&Span>) -> Result<(), InputError> {
    program.declare(std::iter::once((&name.into(), arity, span)))
}

/// Adds a table to read.
pub fn add_import(program: &mut Program, import: Import) -> Result<(), InputError> {
    if let Some(columns) = &import.columns {
        let arity = columns.iter().filter(|&&column| column != Column::Skip).count();
        declare(program, &import.predicate, arity, import.span.as_ref())?;
    }
    program.imports.push(import);
    Ok(())
}

/// Records something that was guessed while the program was read.
pub fn warn(program: &mut Program, warning: Diagnostic) {
    program.warnings.push(warning);
}

/// Removes the facts, and returns them.
pub fn take_facts(program: &mut Program) -> Vec<Fact> {
    std::mem::take(&mut program.facts)
}

/// The tables to read.
pub fn imports(program: &Program) -> &[Import] {
    &program.imports
}

/// The tables to write.
pub fn exports(program: &Program) -> &[Export] {
    &program.exports
}
