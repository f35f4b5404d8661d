//! Stratification beside EGDs: refuses the rules that would have to wait for an EGD which they feed.
//!
//! An EGD can undo a [non-monotone use](crate::non_monotone), so a rule with one waits until no more terms are equated.
//! That is impossible for an *early* rule, which is one that some EGD depends on. An early rule has to be out of the
//! reach of EGDs instead:
//!
//! | Beside `?a = ?b :- boss(?x, ?a), boss(?x, ?b)` | |
//! |---|---|
//! | `lone(?x) :- emp(?x), ~boss(_, ?x)` | Waits |
//! | `boss(?x, !y) :- emp(?x), ~left(?x)` | Is early, and no null gets into `emp` or `left` |
//! | `boss(?y, !z) :- boss(_, ?y), ~left(?y)` | Is refused, as `?y` may be equated with someone who has left |
//!
//! A position, a variable or a constant is *mergeable* if it can be a term that an EGD replaces by another.

use chasekit_diagnostic::{InputError, invalid};
use chasekit_syntax::rule::{Scope, Statement};
use chasekit_syntax::{Atom, Comparator, Literal, Term};
use chasekit_value::function::OnNull;
use foldhash::HashMap;

use crate::dependencies::DependencyGraph;
use crate::flow::{self, Flows};
use crate::non_monotone::{self, NonMonotoneUse, check_no_function_reads_names, is_undone_by_egds};
use crate::on_null::on_null;
use crate::rules::{FlatRule, Predicate, RuleSet};

/// Checks that `set` can be stratified in spite of its EGDs. It fails if an EGD depends on a rule whose negation,
/// aggregate, `!=` or function call a merge could change. It also fails if IRIs can merge and a function depends on how
/// they are spelt.
///
/// `input_has_null` gets the name of a predicate and a column, and tells whether the input has a null there. It is
/// called only for predicates that the EGDs depend on.
pub fn check_egd_safety(set: &RuleSet, input_has_null: &mut dyn FnMut(&str, usize) -> bool) -> Result<(), InputError> {
    if set.equates_names() {
        let mut written = set.rules_and_constraints().filter_map(|rule| set.written(rule));
        written.try_for_each(|statement| check_no_function_reads_names(statement, set.functions()))?;
    }
    let rules = set.rules();
    if !rules.iter().any(|rule| is_undone_by_egds(rule, set)) {
        return Ok(());
    }
    let graph = DependencyGraph::new(set);
    let with_egd = |index: usize| Some((&rules[index], &rules[graph.egd_fed_by(index)?]));
    let early: Vec<(&FlatRule, &FlatRule)> = (0..rules.len()).filter_map(with_egd).collect();
    let at_risk: Vec<_> = early.iter().filter(|(rule, _)| is_undone_by_egds(rule, set)).collect();
    if at_risk.is_empty() {
        return Ok(());
    }
    let mergeable = Mergeable::new(set, early.iter().map(|&(rule, _)| rule), input_has_null);
    for (rule, egd) in at_risk {
        if let Some(NonMonotoneUse { what, span }) = mergeable.first_use(rule) {
            let terms = if set.equates_names() { "names" } else { "nulls" };
            let hint = "derive what the equality rule reads without it";
            return Err(invalid(format!("a cycle of rules goes through {what} and an equality"))
                .at(span.as_ref(), format!("a merge of {terms} can change what this finds"))
                .at(set.written(egd).and_then(|egd| egd.equalities[0].span()), "and this merge depends on it")
                .hint(format!("all merges must be known before {what} sees their terms; {hint}"))
                .fail());
        }
    }
    Ok(())
}

/// Which positions and predicates a merge by an EGD can change, among those used by the rules that some EGD depends on.
struct Mergeable<'a> {
    set: &'a RuleSet,
    /// One flag for each predicate position, and then one for each predicate. A position's flag says whether it can
    /// hold a term that an EGD replaces. A predicate's flag says whether a merge can give it a new fact.
    is_reached: Vec<bool>,
}

impl<'a> Mergeable<'a> {
    fn new(
        set: &'a RuleSet,
        early: impl Iterator<Item = &'a FlatRule>,
        input_has_null: &mut dyn FnMut(&str, usize) -> bool,
    ) -> Self {
        let predicates = set.predicates();
        // That a predicate gains facts spreads along the rules as a null does, so it counts as one more position.
        let gains_facts = |predicate: Predicate| predicates.position_count() + predicate.index();
        let mut flows = Flows::default();
        let mut start = Vec::new();
        let mut is_read = vec![false; predicates.count()];
        for rule in early {
            let variables = mergeable_variables(rule, set);
            for atom in rule.derived() {
                for (column, term) in atom.terms.iter().enumerate() {
                    let position = predicates.position(atom.predicate, column);
                    match (term, term.name().and_then(|name| variables.get(name))) {
                        (Term::Constant(value), _) if set.is_mergeable(value) => start.push(position),
                        (Term::Existential(_), _) => start.push(position),
                        (_, Some(from)) if from.is_empty() => start.push(position),
                        (_, Some(from)) => _ = flows.add(from, [position]),
                        _ => {}
                    }
                }
            }
            let derived = || rule.derived().map(|atom| gains_facts(atom.predicate));
            for atom in &rule.body {
                flows.add(&[gains_facts(atom.predicate)], derived());
            }
            if set.written(rule).is_some_and(|it| it.constants().any(|value| set.is_mergeable(value))) {
                start.extend(derived());
            }
            for atom in rule.read() {
                is_read[atom.predicate.index()] = true;
            }
        }
        for (predicate, name, arity) in predicates.iter() {
            for column in 0..arity {
                let position = predicates.position(predicate, column);
                flows.add(&[position], [gains_facts(predicate)]);
                if is_read[predicate.index()] && (set.equates_names() || input_has_null(name, column)) {
                    start.push(position);
                }
            }
        }
        let count = predicates.position_count() + predicates.count();
        Self { set, is_reached: flow::reachable(count, flows.finish(), &start) }
    }

    /// Finds the first negation, aggregate, `!=` or function call in `rule` whose result a merge can change. `rule`
    /// must be one that some EGD depends on.
    fn first_use(&self, rule: &FlatRule) -> Option<NonMonotoneUse> {
        let predicates = self.set.predicates();
        let variables = mergeable_variables(rule, self.set);
        let is_mergeable = |term: &Term| match term {
            Term::Variable(name) => {
                variables.get(&**name).is_some_and(|from| from.iter().all(|&at| self.is_reached[at]))
            }
            Term::Existential(_) => true,
            Term::Constant(value) => self.set.is_mergeable(value),
            // A function gives no null, and an aggregate over mergeable terms is refused anyway.
            _ => false,
        };
        let gains_facts = |atom: &Atom| {
            let predicate = predicates.find(atom.predicate());
            predicate.is_some_and(|it| self.is_reached[predicates.position_count() + it.index()])
        };
        non_monotone::first_use(self.set.written(rule)?, &is_mergeable, &gains_facts)
    }
}

/// The variables of `rule` that might hold a term that an EGD replaces, each with its positions in the positive atoms.
/// Such a variable can do so if all those positions can. Variables for which a condition rules that out, as `?x = 3`
/// does, are left out.
fn mergeable_variables<'a>(rule: &FlatRule, set: &'a RuleSet) -> HashMap<&'a str, Vec<usize>> {
    let Some(statement): Option<Statement<'a>> = set.written(rule) else { return HashMap::default() };
    let literals = statement.literals();
    let scope = Scope::of(&literals);
    let in_atoms = flow::variable_positions(&rule.body, set.predicates());
    let bound = statement.terms().filter_map(Term::name).filter(|name| scope.binds(name));
    let mut variables: HashMap<&str, Vec<usize>> =
        bound.map(|name| (name, in_atoms.get(name).cloned().unwrap_or_default())).collect();
    let is_fixed = |term: &Term| match term {
        Term::Constant(value) => !set.is_mergeable(value),
        _ => term.name().is_none(),
    };
    for literal in statement.conditions().filter(|literal| scope.negation_of(literal).is_none()) {
        let fixes_its_terms = match literal {
            Literal::Test(call) => on_null(call) == OnNull::False && !set.equates_names(),
            Literal::Comparison(it) => it.comparator() == Comparator::Equal && literal.terms().iter().any(is_fixed),
            _ => false,
        };
        if fixes_its_terms {
            variables.retain(|&name, _| literal.terms().iter().all(|term| term.name() != Some(name)));
        }
    }
    variables
}
