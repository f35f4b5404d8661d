//! One step of a proof, in the terms of the rule that it cites.

use std::fmt;

use chasekit_engine::Inference;
use chasekit_syntax::expression::substitute;
use chasekit_syntax::program::{self, Functions};
use chasekit_syntax::rule::{Scope, Statement, map_terms};
use chasekit_syntax::{Atom, Literal, Program, Query, Span, Term, Value, print};
use indexmap::IndexSet;

use super::{Claim, Reason};

/// A claim, and why it holds.
#[derive(Clone, Debug)]
pub struct Step {
    inference: Inference,
    absent: Vec<Absence>,
    wording: Option<String>,
}

/// What a negated atom has ruled out: no fact fits the atom and meets the conditions. It prints as `no p(a, ?y)`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Absence {
    atom: Atom,
    conditions: Vec<Literal>,
}

impl Step {
    /// `negations` are [those](Cited::negations) of the statement that it cites.
    pub(super) fn new(inference: Inference, negations: &[Absence], program: &Program) -> Self {
        let functions = program::functions(program);
        let absent = absences(negations, &inference.matches, functions);
        let wording = match (&inference.reason, &inference.matches[..]) {
            (Reason::Rule(rule), [only]) => program.rules()[*rule].display().and_then(|text| {
                let text = instance(text, &[&only[..], &inference.nulls].concat(), functions);
                if let Term::Constant(value) = text { Some(value.text().to_owned()) } else { None }
            }),
            _ => None,
        };
        Self { inference, absent, wording }
    }

    /// What it shows. A null is there by its own number, even if it has merged since.
    pub fn claim(&self) -> &Claim {
        &self.inference.claim
    }

    /// Why that holds.
    pub fn reason(&self) -> &Reason {
        &self.inference.reason
    }

    /// The places of its premises among the steps: a fact for each positive atom in order, and then any equalities.
    /// The match holds once the terms of those count as the same. An aggregate has the distinct facts of its matches.
    pub fn premises(&self) -> &[usize] {
        &self.inference.premises
    }

    /// The match of the body, as the name and the value of each variable. An aggregate has one for each value that it
    /// takes in, and a step that applies no rule has none.
    pub fn matches(&self) -> impl ExactSizeIterator<Item = impl ExactSizeIterator<Item = (&str, &Value)>> {
        self.inference.matches.iter().map(|bindings| named(bindings))
    }

    /// If the claim has nulls that the rule has made here, each existential variable and its null.
    pub fn nulls(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        named(&self.inference.nulls)
    }

    /// What had to be absent.
    pub fn absent(&self) -> &[Absence] {
        &self.absent
    }

    /// If the claim has the result of an aggregate, the value that each of the matches has given to that.
    pub fn aggregated(&self) -> &[Value] {
        &self.inference.aggregated
    }

    /// What the `#[display]` of the rule makes of the match.
    pub fn wording(&self) -> Option<&str> {
        self.wording.as_deref()
    }
}

impl Absence {
    /// The atom with the values of the match. A variable that is left stands for any value.
    pub fn atom(&self) -> &Atom {
        &self.atom
    }

    /// The comparisons and tests on those variables.
    pub fn conditions(&self) -> &[Literal] {
        &self.conditions
    }
}

impl fmt::Display for Absence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "no {}", self.atom)?;
        if self.conditions.is_empty() { Ok(()) } else { write!(f, " with {}", print::list(&self.conditions)) }
    }
}

pub(super) fn named(bindings: &[(String, Value)]) -> impl ExactSizeIterator<Item = (&str, &Value)> {
    bindings.iter().map(|(name, value)| (name.as_str(), value))
}

/// `term` with the values of `bindings`, or its own value if it has one then.
fn instance(term: &Term, bindings: &[(String, Value)], functions: &Functions) -> Term {
    let term = with_bindings(term, bindings);
    functions.evaluate(&term, &|_| None).ok().flatten().map_or(term, Term::Constant)
}

pub(super) fn with_bindings(term: &Term, bindings: &[(String, Value)]) -> Term {
    substitute(term, &|it| named(bindings).find(|&(name, _)| it.name() == Some(name)).map(|it| it.1.clone().into()))
}

/// The distinct things that the negations of a statement rule out in some matches.
fn absences(negations: &[Absence], matches: &[Vec<(String, Value)>], functions: &Functions) -> Vec<Absence> {
    let mut absences = IndexSet::new();
    for bindings in matches {
        let term = |term: &Term| instance(term, bindings, functions);
        for Absence { atom, conditions } in negations {
            let atom = Atom::new(atom.predicate(), atom.terms().iter().map(term));
            let conditions = conditions.iter().map(|condition| map_terms(condition, &term)).collect();
            absences.insert(Absence { atom, conditions });
        }
    }
    absences.into_iter().collect()
}

/// A statement that a proof cites. It prints with the number that messages give it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cited {
    Query,
    Constraint(usize),
    Rule(usize),
}

impl Cited {
    /// The one whose body has a match.
    pub fn by(reason: &Reason) -> Option<Self> {
        match *reason {
            Reason::Rule(rule) => Some(Self::Rule(rule)),
            Reason::Constraint(constraint) => Some(Self::Constraint(constraint)),
            Reason::Query => Some(Self::Query),
            _ => None,
        }
    }

    fn statement<'a>(self, program: &'a Program, query: Option<&'a Query>) -> Option<Statement<'a>> {
        match self {
            Self::Query => query.map(Statement::from),
            Self::Constraint(index) => Some((&program.constraints()[index]).into()),
            Self::Rule(index) => Some((&program.rules()[index]).into()),
        }
    }

    /// What each of its negated atoms rules out, before a match gives values to the variables.
    pub fn negations(self, program: &Program, query: Option<&Query>) -> Vec<Absence> {
        let Some(statement) = self.statement(program, query) else { return Vec::new() };
        let literals = statement.literals();
        let scope = Scope::of(&literals);
        let negation = |(place, literal): (usize, &Literal)| {
            let Literal::Negative(atom) = literal else { return None };
            Some(Absence { atom: atom.clone(), conditions: scope.inside_negation(place, &literals).cloned().collect() })
        };
        literals.iter().enumerate().filter_map(negation).collect()
    }

    /// Its name, its place and its text.
    pub fn quote(self, program: &Program, query: Option<&Query>) -> String {
        let quote = |span: Option<&Span>, text: &dyn fmt::Display| match span {
            Some(span) => {
                let text = as_written(span).unwrap_or_else(|| text.to_string());
                format!("{self} at {}:{}: {text}", span.file(), span.line())
            }
            None => format!("{self}: {text}"),
        };
        match self {
            Self::Query => query.map_or(self.to_string(), |query| quote(None, query)),
            Self::Constraint(index) => quote(program.constraints()[index].span(), &program.constraints()[index]),
            Self::Rule(index) => quote(program.rules()[index].span(), &program.rules()[index]),
        }
    }
}

/// The text of a statement on one line, unless it has a comment that would swallow the rest, or is a directive that
/// stands for rules.
fn as_written(span: &Span) -> Option<String> {
    let lines: Vec<&str> = span.text().lines().map(str::trim).collect();
    let has_comment = lines.len() > 1 && ["%", "/*"].iter().any(|sign| span.text().contains(sign));
    // The place of a constraint ends before its dot.
    let dot = if span.text().ends_with('.') { "" } else { " ." };
    (!has_comment && !span.text().starts_with('@')).then(|| lines.join(" ") + dot)
}

impl fmt::Display for Cited {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Query => f.write_str("the query"),
            Self::Constraint(index) => write!(f, "constraint {}", index + 1),
            Self::Rule(index) => write!(f, "rule {}", index + 1),
        }
    }
}
