//! Decides with which adornments each predicate is demanded.
//!
//! An adornment *serves* each call that binds at least its columns, so no adornment of a predicate includes another. The
//! empty one serves all calls, and means that the predicate is wanted in full.

use chasekit_syntax::Term;
use foldhash::HashSet;
use indexmap::IndexMap;

use super::sideways::{Adornment, Call, calls};
use crate::rules::{FlatAtom, FlatRule, Predicate, RuleSet};
use crate::upstream::{Upstream, is_computed};

/// The most adornments (sets of bound columns) that one predicate gets, as each costs a copy of its rules. If more are
/// needed, all are replaced by one, with the columns that they have in common.
const MOST_ADORNMENTS: usize = 2;
/// The most columns that a magic predicate has. More would hardly restrict it further, and its rules would be slow to
/// plan.
const MOST_COLUMNS: usize = 16;

/// The terms that `atom` has in `columns`.
pub(super) fn terms_at(atom: &FlatAtom, columns: &[usize]) -> Vec<Term> {
    columns.iter().map(|&column| atom.terms[column].clone()).collect()
}

/// Whether each column of `adornment` is among the columns `bound`. If so, an atom that is matched with those columns
/// bound can demand its facts through the magic predicate of `adornment`.
pub(super) fn serves(adornment: &Adornment, bound: &Adornment) -> bool {
    adornment.iter().all(|column| bound.contains(column))
}

/// For each predicate that the queries and constraints of a rule set depend on, its adornments for magic sets: the sets
/// of bound columns with which its facts are demanded.
pub(super) struct Adornments<'a> {
    set: &'a RuleSet,
    /// The rules and predicates that magic sets must not restrict: all rules other than Datalog rules, negated
    /// predicates, and all that those depend on.
    fixed: &'a Upstream<'a>,
    /// The predicates for which all facts must be derived, whatever the queries ask for.
    in_full: &'a [Predicate],
    of_predicates: IndexMap<Predicate, Vec<Adornment>>,
    /// The predicates for which some body atom has a variable that is already bound when the atom is matched. Such a
    /// predicate may be demanded for many values. Atoms in the predicate's own rules do not count.
    called_with_variables: HashSet<Predicate>,
    /// The work list: each predicate and adornment whose demand has yet to be passed on to the body atoms of the
    /// predicate's rules.
    waiting: Vec<(Predicate, Adornment)>,
}

impl<'a> Adornments<'a> {
    /// Computes the adornments for `set`, starting from its queries and constraints and following the rules backwards.
    /// Each body atom that is reached and can be restricted gets an adornment whose columns are all bound at that atom.
    /// The rules in `fixed` and the predicates in `in_full` are not restricted.
    pub fn of(set: &'a RuleSet, fixed: &'a Upstream<'a>, in_full: &'a [Predicate]) -> Self {
        let (of_predicates, called_with_variables, waiting) = Default::default();
        let mut adornments = Self { set, fixed, in_full, of_predicates, called_with_variables, waiting };
        for goal in set.goals() {
            adornments.serve_body(&goal.body, &[], None);
        }
        while let Some((predicate, adornment)) = adornments.waiting.pop() {
            // A weaker adornment may have replaced this one while it waited.
            if adornments.on(predicate).contains(&adornment) {
                for (rule, atom) in adornments.heads(predicate) {
                    adornments.serve_body(&rule.body, &terms_at(atom, &adornment), Some(predicate));
                }
            }
        }
        adornments
    }

    fn on(&self, predicate: Predicate) -> &[Adornment] {
        self.of_predicates.get(&predicate).map_or(&[], Vec::as_slice)
    }

    /// Whether magic sets may restrict `predicate`: it is not among the predicates that must keep all their facts, and
    /// some rule that derives it may be rewritten.
    pub fn can_restrict(&self, predicate: Predicate) -> bool {
        !self.fixed.has_predicate(predicate) && self.heads(predicate).next().is_some()
    }

    /// Whether all facts of `predicate` must be derived, because it is demanded somewhere with no column bound.
    pub fn is_wanted_in_full(&self, predicate: Predicate) -> bool {
        self.on(predicate).iter().any(Vec::is_empty)
    }

    /// Each adornment that binds at least one column, and so gets a magic predicate, with the predicate that it
    /// restricts.
    pub fn restricting(&self) -> impl Iterator<Item = (Predicate, &Adornment)> {
        let all = self.of_predicates.iter().flat_map(|(&predicate, all)| all.iter().map(move |it| (predicate, it)));
        all.filter(|(_, adornment)| !adornment.is_empty())
    }

    /// Whether, outside its own rules, `predicate` is only demanded with constants in its bound columns, and never with
    /// the values of variables.
    pub fn has_only_constant_calls(&self, predicate: Predicate) -> bool {
        !self.called_with_variables.contains(&predicate)
    }

    /// Chooses the adornment through which the facts of `atom` are demanded, when its columns `bound` are bound. `None`
    /// if no magic predicate applies. Of several, it takes the one where `atom` has the fewest variables, as constants
    /// make for the smallest magic predicate.
    pub fn serving(&self, atom: &FlatAtom, bound: &Adornment) -> Option<&Adornment> {
        let variables = |columns: &&Adornment| columns.iter().filter(|&&at| atom.terms[at].name().is_some()).count();
        self.on(atom.predicate).iter().filter(|it| !it.is_empty() && serves(it, bound)).min_by_key(variables)
    }

    /// Each head atom of `predicate` in a rule that magic sets may rewrite, with that rule.
    pub fn heads(&self, predicate: Predicate) -> impl Iterator<Item = (&'a FlatRule, &'a FlatAtom)> + use<'a> {
        let Self { set, fixed, .. } = *self;
        let free = set.index().derivers(predicate.index()).iter().filter(|deriver| !fixed.has_rule(deriver.rule));
        free.map(|deriver| (&set.rules()[deriver.rule], &set.rules()[deriver.rule].head.atoms()[deriver.atom]))
    }

    /// Adds the adornments that the atoms of `body` need, if the terms in `given` are bound from the start. `caller` is
    /// the head predicate of the rule with this body, or `None` for a query or a constraint.
    fn serve_body(&mut self, body: &'a [FlatAtom], given: &[Term], caller: Option<Predicate>) {
        for Call { atom, bound, .. } in calls(body, given, |predicate| self.can_restrict(predicate)) {
            if caller != Some(atom.predicate) && bound.iter().any(|&column| atom.terms[column].name().is_some()) {
                self.called_with_variables.insert(atom.predicate);
            }
            if self.can_restrict(atom.predicate) {
                self.serve(atom.predicate, bound);
            }
        }
    }

    /// Whether a magic predicate should include `column` of `predicate`. It should not if some head has an expression
    /// there, whose arguments a known value would not bind. Nor should it if the predicate is unary and directly
    /// recursive, as the magic predicate would cost as much as it saves.
    fn can_bind(&self, predicate: Predicate, column: usize) -> bool {
        self.heads(predicate).all(|(rule, atom)| {
            // The magic predicate for a set that grows from itself would cost as much as the set, and come on top of it.
            let is_growing_set = atom.terms.len() == 1 && rule.body.iter().any(|it| it.predicate == predicate);
            // The value of an expression says nothing of its arguments.
            !is_computed(&atom.terms[column]) && !is_growing_set
        })
    }

    /// Makes sure that `predicate` has an adornment whose columns are all among `bound`. A new adornment replaces those
    /// that include it, and is queued so that the predicate's rules are visited for it.
    fn serve(&mut self, predicate: Predicate, mut bound: Adornment) {
        if self.on(predicate).iter().any(|adornment| serves(adornment, &bound)) {
            return;
        }
        bound.retain(|&column| !self.in_full.contains(&predicate) && self.can_bind(predicate, column));
        bound.truncate(MOST_COLUMNS);
        let adornments = self.of_predicates.entry(predicate).or_default();
        adornments.retain(|adornment| !serves(&bound, adornment));
        if adornments.len() == MOST_ADORNMENTS {
            bound.retain(|column| adornments.iter().all(|adornment| adornment.contains(column)));
            adornments.clear();
        }
        adornments.push(bound.clone());
        self.waiting.push((predicate, bound));
    }
}
