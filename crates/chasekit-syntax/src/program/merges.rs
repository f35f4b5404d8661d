//! Counts merges as changes, and refuses the rules that then have no strata.
//!
//! A merge can undo what negation, an aggregate, `!=` or a function has found. So a statement with one of those waits
//! for the last merge. That is impossible for an *early* rule, which is one that an equality rule depends on. It has to
//! be out of the reach of merges instead:
//!
//! | Beside `?a = ?b :- boss(?x, ?a), boss(?x, ?b)` | |
//! |---|---|
//! | `lone(?x) :- emp(?x), ~boss(_, ?x)` | Waits |
//! | `boss(?x, !y) :- emp(?x), ~left(?x)` | Is early, and no null gets into `emp` or `left` |
//! | `boss(?y, !z) :- boss(_, ?y), ~left(?y)` | Is refused, as `?y` may merge with someone who has left |
//!
//! A position, a variable or a constant is *loose* if it can be a term that gives way to another.

use chasekit_diagnostic::{InputError, Span, invalid, unsupported};
use foldhash::{HashMap, HashSet};

use super::{Dependencies, is_mergeable, merges_names, statements};
use crate::expression::calls;
use crate::rule::{Scope, Statement};
use crate::value::ValueKind;
use crate::value::function::{Function, OnNull};
use crate::{Atom, Call, Comparator, Literal, Program, Rule, Term};

/// Tells whether the input has a null in this column of this predicate.
pub type InputNulls<'a> = &'a dyn Fn(&str, usize) -> bool;

/// Something in a statement that a merge can undo.
#[derive(Debug)]
pub struct Sight<'a> {
    /// What it is, in words.
    pub what: &'static str,
    /// Where it is written.
    pub span: Option<&'a Span>,
}

fn on_null(call: &Call) -> OnNull {
    Function::built_in(call.name()).map_or(OnNull::Sees, |function| function.on_null())
}

/// The first place in `statement` that looks at a loose term, or awaits an atom that merges change.
fn first_sight<'a>(
    statement: Statement<'a>,
    is_loose: &dyn Fn(&Term) -> bool,
    changes: &dyn Fn(&Atom) -> bool,
) -> Option<Sight<'a>> {
    let literals = statement.literals();
    let scope = Scope::of(&literals);
    let of_condition = |literal: &'a Literal| {
        let is_exposed = literal.terms().iter().any(is_loose);
        let has_loose_term = || literal.terms().iter().flat_map(Term::subterms).any(is_loose);
        let what = match literal {
            // What a test inside a negation gains, the rule loses.
            _ if scope.negation_around(literal).is_some() && has_loose_term() => "negation",
            Literal::Negative(atom) if is_exposed || changes(atom) => "negation",
            Literal::Comparison(it) if is_exposed && it.comparator() == Comparator::NotEqual => "`!=`",
            // A test that no null passes can only gain matches.
            Literal::Test(call) if is_exposed && on_null(call) == OnNull::Sees => "a function",
            _ => return None,
        };
        (!statement.is_idle(literal)).then(|| Sight { what, span: literal.span() })
    };
    let has_changing_matches = || statement.atoms().iter().any(changes) || statement.terms().any(is_loose);
    let aggregate = statement.aggregate().filter(|_| has_changing_matches());
    let sees = |call: &&Call| on_null(call) != OnNull::NoValue && call.arguments().iter().any(is_loose);
    let call = statement.terms().flat_map(calls).find(sees);
    (aggregate.map(|aggregate| Sight { what: "an aggregate", span: aggregate.span() }))
        .or_else(|| statement.conditions().find_map(of_condition))
        .or(call.map(|call| Sight { what: "a function", span: call.span() }))
}

/// Whether some merge, on some database, could undo a match of `statement`.
pub fn sees_merges(statement: Statement<'_>) -> bool {
    merge_sight(statement).is_some()
}

/// The first place for which it could.
pub fn merge_sight(statement: Statement<'_>) -> Option<Sight<'_>> {
    let is_loose = |term: &Term| matches!(term, Term::Variable(_) | Term::Constant(_));
    if statement.has_plain_terms() { None } else { first_sight(statement, &is_loose, &|_| true) }
}

/// Fails if an early rule is within the reach of merges, or a function would see one name of several.
pub fn check_merges(program: &Program, input_nulls: InputNulls<'_>) -> Result<(), InputError> {
    if merges_names(program) {
        statements(program).try_for_each(check_names_unseen)?;
    }
    let rules = program.rules();
    if !program.has_equality || !rules.iter().any(|rule| sees_merges(rule.into())) {
        return Ok(());
    }
    let dependencies = Dependencies::new(rules);
    let early =
        (0..rules.len()).filter_map(|index| Some((&rules[index], &rules[dependencies.equality_fed_by(index)?])));
    let watching: Vec<(&Rule, &Rule)> = early.clone().filter(|&(rule, _)| sees_merges(rule.into())).collect();
    if watching.is_empty() {
        return Ok(());
    }
    let reach = Reach::new(program, early.map(|(rule, _)| rule).collect(), input_nulls);
    let refusal = |&(rule, merging): &(&Rule, &Rule)| Some(cycle_error(&reach.sight(rule)?, merging, program));
    watching.iter().find_map(refusal).map_or(Ok(()), Err)
}

/// Fails if `statement` calls a function whose result would depend on which of several names it gets.
pub fn check_names_unseen(statement: Statement<'_>) -> Result<(), InputError> {
    let is_name = |term: &Term| matches!(term, Term::Constant(value) if value.kind() == ValueKind::Iri);
    let handles_names = |call: &&Call| {
        Function::built_in(call.name()).is_none_or(|it| it.handles_names())
            || on_null(call) == OnNull::Sees && call.arguments().iter().any(is_name)
    };
    statement.tests().chain(statement.terms().flat_map(calls)).find(handles_names).map_or(Ok(()), |call| {
        let message = format!("the function `{}` is not supported where names merge", call.name());
        let error = unsupported(message).at(call.span(), "this would see only one name");
        Err(error
            .hint(
                "make names unique, with `@una` or `--unique-names yes`, or do without it; `=` and `!=` compare names",
            )
            .fail())
    })
}

fn cycle_error(&Sight { what, span }: &Sight<'_>, merging: &Rule, program: &Program) -> InputError {
    let terms = if merges_names(program) { "names" } else { "nulls" };
    invalid(format!("a cycle of rules goes through {what} and an equality"))
        .at(span, format!("a merge of {terms} can change what this finds"))
        .at(merging.equalities()[0].span(), "and this merge depends on it")
        .hint(format!(
            "all merges must be known before {what} sees their terms; derive what the equality rule reads without it"
        ))
        .fail()
}

/// What merges can do to the early rules.
struct Reach<'a> {
    program: &'a Program,
    loose: HashSet<(&'a str, usize)>,
    /// The predicates that a merge can give new facts.
    changing: HashSet<&'a str>,
}

impl<'a> Reach<'a> {
    fn new(program: &'a Program, mut waiting: Vec<&'a Rule>, input_nulls: InputNulls<'_>) -> Self {
        let mut reach = Self { program, loose: HashSet::default(), changing: HashSet::default() };
        let mut readers: HashMap<&str, Vec<&Rule>> = HashMap::default();
        for &rule in &waiting {
            rule.body.all_atoms().for_each(|atom| readers.entry(atom.predicate()).or_default().push(rule));
        }
        for &name in readers.keys() {
            let columns = 0..program.arity(name).unwrap_or(0);
            for column in columns.filter(|&column| merges_names(program) || input_nulls(name, column)) {
                reach.loose.insert((name, column));
                reach.changing.insert(name);
            }
        }
        while let Some(rule) = waiting.pop() {
            for name in reach.spread(rule) {
                waiting.extend(readers.get(name).into_iter().flatten());
            }
        }
        reach
    }

    /// Takes in what `rule` derives, and returns the predicates of which that is news.
    fn spread(&mut self, rule: &'a Rule) -> Vec<&'a str> {
        let variables = self.loose_variables(rule);
        let has_changing_matches = rule.body().iter().any(|atom| self.changing.contains(atom.predicate()))
            || Statement::from(rule).constants().any(|value| is_mergeable(self.program, value));
        let mut news = Vec::new();
        for atom in rule.head() {
            let name = atom.predicate();
            let before = (self.loose.len(), self.changing.len());
            let terms = atom.terms();
            let columns: Vec<usize> = (0..terms.len()).filter(|&at| self.is_loose(&terms[at], &variables)).collect();
            self.changing.extend((has_changing_matches || !columns.is_empty()).then_some(name));
            self.loose.extend(columns.into_iter().map(|column| (name, column)));
            news.extend((before != (self.loose.len(), self.changing.len())).then_some(name));
        }
        news
    }

    fn sight(&self, rule: &'a Rule) -> Option<Sight<'a>> {
        let variables = self.loose_variables(rule);
        let changes = |atom: &Atom| self.changing.contains(atom.predicate());
        first_sight(rule.into(), &|term| self.is_loose(term, &variables), &changes)
    }

    fn is_loose(&self, term: &Term, variables: &HashSet<&Term>) -> bool {
        match term {
            Term::Variable(_) => variables.contains(term),
            Term::Existential(_) => true,
            Term::Constant(value) => is_mergeable(self.program, value),
            // An aggregate over loose terms is refused anyway.
            Term::Call(_) | Term::Aggregate(_) => false,
        }
    }

    /// The bound variables of `rule`, but those that some literal keeps from being loose.
    fn loose_variables(&self, rule: &'a Rule) -> HashSet<&'a Term> {
        let statement = Statement::from(rule);
        let literals = statement.literals();
        let scope = Scope::of(&literals);
        let is_bound = |term: &&Term| term.name().is_some_and(|name| scope.binds(name));
        let mut variables: HashSet<&Term> = statement.terms().filter(is_bound).collect();
        for atom in rule.body() {
            let columns = (0..atom.terms().len()).filter(|&column| !self.loose.contains(&(atom.predicate(), column)));
            columns.for_each(|column| _ = variables.remove(&atom.terms()[column]));
        }
        for literal in statement.conditions().filter(|literal| scope.negation_of(literal).is_none()) {
            let is_fixed = |term: &Term| term.name().is_none() && !self.is_loose(term, &variables);
            let rules_out_loose_terms = match literal {
                Literal::Test(call) => on_null(call) == OnNull::False && !merges_names(self.program),
                Literal::Comparison(it) => it.comparator() == Comparator::Equal && literal.terms().iter().any(is_fixed),
                _ => false,
            };
            literal.terms().iter().filter(|_| rules_out_loose_terms).for_each(|term| _ = variables.remove(term));
        }
        variables
    }
}
