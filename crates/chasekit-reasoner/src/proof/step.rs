//! One step of a proof, in the terms of the rule that it cites.

use std::fmt;

use chasekit_diagnostic::{Span, list};
use chasekit_engine::Inference;
use chasekit_plan::{Program, document};
use chasekit_syntax::document::Functions;
use chasekit_syntax::expression::substitute;
use chasekit_syntax::rule::{Scope, Statement, map_terms};
use chasekit_syntax::{Atom, Literal, Query, Term};
use chasekit_value::Value;
use indexmap::IndexSet;

use super::{Claim, Reason};

/// One step of a [`Proof`](crate::proof::Proof): a claim, the reason why it holds, and its premises.
#[derive(Clone, Debug)]
pub struct Step {
    inference: Inference,
    absent: Vec<Absence>,
    wording: Option<String>,
}

/// What a negated atom requires in a step of a proof: that no fact matches the atom and meets the conditions. It prints
/// as `no p(a, ?y)`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Absence {
    atom: Atom,
    conditions: Vec<Literal>,
}

impl Step {
    /// Builds the public proof step from `inference`, the engine's record of it. `negations` are the negated atoms of
    /// the rule, constraint or query that it applies. They are instantiated here with the matches of its body.
    pub(super) fn new(inference: Inference, negations: &[Absence], program: &Program) -> Self {
        let functions = document(program).functions();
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

    /// What the step proves, such as a fact or an equality. A null appears as it was at this step, even if an equality
    /// rule (EGD) has replaced it by another term since.
    pub fn claim(&self) -> &Claim {
        &self.inference.claim
    }

    /// Why the step's claim holds: as input, or by a rule, a merge, a constraint or the query.
    pub fn reason(&self) -> &Reason {
        &self.inference.reason
    }

    /// The indices of the step's premises in [`Proof::steps`](crate::proof::Proof::steps). First comes a fact for each
    /// positive body atom, in order. Then come the equalities, if any, that make those facts match the body, as `a = b`
    /// lets `p(a), q(b)` match `p(?x), q(?x)`. The step of an aggregate has the distinct facts of all its matches.
    pub fn premises(&self) -> &[usize] {
        &self.inference.premises
    }

    /// The matches (homomorphisms) of the body of the rule, constraint or query that the step applies. Each gives the
    /// name and the value of every variable. An ordinary step has one match, an aggregate has one for each value that
    /// it takes in, and a step for an input fact or a merge has none.
    pub fn matches(&self) -> impl ExactSizeIterator<Item = impl ExactSizeIterator<Item = (&str, &Value)>> {
        self.inference.matches.iter().map(|bindings| named(bindings))
    }

    /// The name of each existential variable of the step's rule, with the null that this application has made for it.
    /// It is empty if the fact that the step proves has none of those nulls.
    pub fn nulls(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        named(&self.inference.nulls)
    }

    /// The negated atoms of the rule, constraint or query that the step applies, instantiated by the step's matches.
    /// The step relies on no fact matching any of them.
    pub fn absent(&self) -> &[Absence] {
        &self.absent
    }

    /// If the step computes an aggregate, the value that each of its matches contributes. Otherwise it is empty.
    pub fn aggregated(&self) -> &[Value] {
        &self.inference.aggregated
    }

    /// The rule author's own wording for this step: the text of the `#[display(…)]` attribute on the step's rule, with
    /// the values of the match filled in. It is `None` if the rule has no such attribute.
    pub fn wording(&self) -> Option<&str> {
        self.wording.as_deref()
    }
}

impl Absence {
    /// The negated atom, with the values that the rule's body has bound filled in. A variable that is left stands for
    /// any value, as `?y` does in `no p(a, ?y)`.
    pub fn atom(&self) -> &Atom {
        &self.atom
    }

    /// The comparisons and Boolean function calls on the unbound variables of the negated [`atom`](Self::atom), such as
    /// `?y > 3` in `no p(a, ?y) with ?y > 3`. Only a fact that matches the atom and meets all of them has to be absent.
    pub fn conditions(&self) -> &[Literal] {
        &self.conditions
    }
}

impl fmt::Display for Absence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "no {}", self.atom)?;
        if self.conditions.is_empty() { Ok(()) } else { write!(f, " with {}", list(&self.conditions)) }
    }
}

pub(super) fn named(bindings: &[(String, Value)]) -> impl ExactSizeIterator<Item = (&str, &Value)> {
    bindings.iter().map(|(name, value)| (name.as_str(), value))
}

/// Replaces the variables of `term` by their values in `bindings`, and evaluates the result to a constant if that is
/// possible.
fn instance(term: &Term, bindings: &[(String, Value)], functions: &Functions) -> Term {
    let term = with_bindings(term, bindings);
    functions.evaluate(&term, &|_| None).ok().flatten().map_or(term, Term::Constant)
}

/// Replaces the variables of `term` by their values in `bindings`, without evaluating the result.
pub(super) fn with_bindings(term: &Term, bindings: &[(String, Value)]) -> Term {
    substitute(term, &|it| named(bindings).find(|&(name, _)| it.name() == Some(name)).map(|it| it.1.clone().into()))
}

/// Instantiates `negations`, the negated atoms of a statement, with each of the `matches` of its body. Returns the
/// distinct results, in order.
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

/// The statement that a step of a proof applies: the query, or a constraint or rule by its index. It prints with its
/// number from 1, as in messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cited {
    Query,
    Constraint(usize),
    Rule(usize),
}

impl Cited {
    /// The rule, constraint or query that a proof step with this `reason` applies. It is `None` for a step that states
    /// an input fact, or rewrites a fact after a merge.
    pub fn by(reason: &Reason) -> Option<Self> {
        match *reason {
            Reason::Rule(rule) => Some(Self::Rule(rule)),
            Reason::Constraint(constraint) => Some(Self::Constraint(constraint)),
            Reason::Query => Some(Self::Query),
            _ => None,
        }
    }

    /// The negated atoms of this rule, constraint or query, as they are written. Each comes with the conditions on the
    /// variables that only it binds, such as `?y > 3` for `~p(?x, ?y)`.
    pub fn negations(self, program: &Program, query: Option<&Query>) -> Vec<Absence> {
        let statement: Statement<'_> = match (self, query) {
            (Self::Query, None) => return Vec::new(),
            (Self::Query, Some(query)) => query.into(),
            (Self::Constraint(index), _) => (&program.constraints()[index]).into(),
            (Self::Rule(index), _) => (&program.rules()[index]).into(),
        };
        let literals = statement.literals();
        let scope = Scope::of(&literals);
        let negation = |(index, literal): (usize, &Literal)| {
            let Literal::Negative(atom) = literal else { return None };
            Some(Absence { atom: atom.clone(), conditions: scope.inside_negation(index, &literals).cloned().collect() })
        };
        literals.iter().enumerate().filter_map(negation).collect()
    }

    /// Returns a line with the name, the location and the text of this statement, such as `rule 2 at a.rls:5: p(?x) :-
    /// q(?x) .`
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

/// Returns the source text of the statement at `span`, joined into one line. It is `None` if the text has several lines
/// and may have a comment, which would swallow the rest once they are joined. It is also `None` for a directive that
/// stands for rules, such as `@top`.
fn as_written(span: &Span) -> Option<String> {
    let lines: Vec<&str> = span.text().lines().map(str::trim).collect();
    let has_comment = lines.len() > 1 && ["%", "/*"].iter().any(|sign| span.text().contains(sign));
    // The span of a constraint ends before its dot.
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
