//! Decides on which columns each predicate is demanded.
//!
//! A *pattern* is a set of columns. It serves each call that knows at least those, so no pattern of a predicate
//! includes another. The empty one serves all calls, and means that the predicate is wanted in full.

use chasekit_syntax::expression::is_simple;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Rule, Term};
use foldhash::HashSet;
use indexmap::IndexMap;

use super::calls::{Call, calls};
use crate::upstream::Upstream;

/// Each pattern costs a copy of the predicate's rules. Past so many, one takes their place: the columns that all have.
const MOST_PATTERNS: usize = 2;

/// More columns would hardly narrow a demand, and its rules would be slow to plan.
const MOST_COLUMNS: usize = 16;

/// Columns, in ascending order.
pub(super) type Columns = Vec<usize>;

/// The terms that `atom` has in these columns.
pub(super) fn terms_at(atom: &Atom, columns: &[usize]) -> Vec<Term> {
    columns.iter().map(|&column| atom.terms()[column].clone()).collect()
}

/// An atom in the head of a rule that is not fixed.
pub(super) struct Head<'a> {
    pub index: usize,
    pub rule: &'a Rule,
    pub atom: &'a Atom,
}

pub(super) struct Patterns<'a> {
    rules: &'a [Rule],
    fixed: &'a Upstream<'a>,
    in_full: &'a [String],
    of_predicates: IndexMap<&'a str, Vec<Columns>>,
    /// The predicates that another one, or a goal, calls with the values of variables.
    called_with_variables: HashSet<&'a str>,
    /// The patterns whose rules have yet to be looked at.
    waiting: Vec<(&'a str, Columns)>,
}

/// Whether `pattern` serves a call that knows these columns.
pub(super) fn serves(pattern: &Columns, known: &Columns) -> bool {
    pattern.iter().all(|column| known.contains(column))
}

impl<'a> Patterns<'a> {
    /// Patterns that serve each call of the goals, and each call of a rule under one of them.
    pub fn of(goals: &[Statement<'a>], rules: &'a [Rule], fixed: &'a Upstream<'a>, in_full: &'a [String]) -> Self {
        let mut patterns = Self {
            rules,
            fixed,
            in_full,
            of_predicates: IndexMap::new(),
            called_with_variables: HashSet::default(),
            waiting: Vec::new(),
        };
        goals.iter().for_each(|goal| patterns.serve_body(goal.atoms(), &[], None));
        while let Some((name, columns)) = patterns.waiting.pop() {
            if !patterns.on(name).contains(&columns) {
                continue;
            }
            for Head { rule, atom, .. } in patterns.heads(name) {
                patterns.serve_body(rule.body(), &terms_at(atom, &columns), Some(name));
            }
        }
        patterns
    }

    /// The patterns of a predicate.
    fn on(&self, name: &str) -> &[Columns] {
        self.of_predicates.get(name).map_or(&[], Vec::as_slice)
    }

    /// Whether some rule that derives a predicate is not fixed.
    pub fn can_restrict(&self, name: &str) -> bool {
        !self.fixed.has_predicate(name) && self.fixed.derivers(name).iter().any(|&index| !self.fixed.has_rule(index))
    }

    pub fn is_wanted_in_full(&self, name: &str) -> bool {
        self.on(name).iter().any(Vec::is_empty)
    }

    /// Each pattern that is not empty, with its predicate.
    pub fn restricting(&self) -> impl Iterator<Item = (&'a str, &Columns)> {
        let all = self.of_predicates.iter().flat_map(|(&name, patterns)| patterns.iter().map(move |it| (name, it)));
        all.filter(|(_, pattern)| !pattern.is_empty())
    }

    /// Whether a predicate gets nothing but constants from outside its own rules.
    pub fn has_only_constant_calls(&self, name: &str) -> bool {
        !self.called_with_variables.contains(name)
    }

    /// The pattern for a call, unless that needs no demand. Constants make for the smallest demand.
    pub fn serving(&self, atom: &Atom, known: &Columns) -> Option<&Columns> {
        let variables = |pattern: &&Columns| pattern.iter().filter(|&&at| atom.terms()[at].name().is_some()).count();
        let patterns = self.on(atom.predicate()).iter();
        patterns.filter(|pattern| !pattern.is_empty() && serves(pattern, known)).min_by_key(variables)
    }

    /// The heads that derive a predicate.
    pub fn heads(&self, name: &'a str) -> impl Iterator<Item = Head<'a>> + use<'a> {
        let Self { rules, fixed, .. } = *self;
        let free = fixed.derivers(name).iter().filter(|&&index| !fixed.has_rule(index));
        let of_rule = move |&index: &usize| {
            let rule = &rules[index];
            rule.head().iter().map(move |atom| Head { index, rule, atom })
        };
        free.flat_map(of_rule).filter(move |head| head.atom.predicate() == name)
    }

    fn serve_body(&mut self, body: &'a [Atom], given: &[Term], caller: Option<&str>) {
        for Call { atom, columns, .. } in calls(body, given, |name| self.can_restrict(name)) {
            let name = atom.predicate();
            if caller != Some(name) && columns.iter().any(|&column| atom.terms()[column].name().is_some()) {
                self.called_with_variables.insert(name);
            }
            if self.can_restrict(name) {
                self.serve(name, columns);
            }
        }
    }

    /// Whether a demand on this column of a predicate can be of use.
    fn can_bind(&self, name: &'a str, column: usize) -> bool {
        self.heads(name).all(|Head { rule, atom, .. }| {
            // The demand for a set that grows from itself would be as dear as the set, and come on top of it.
            let is_growing_set = atom.terms().len() == 1 && rule.body().iter().any(|it| it.predicate() == name);
            // A demand for the value of an expression says nothing of its arguments.
            is_simple(&atom.terms()[column]) && !is_growing_set
        })
    }

    fn serve(&mut self, name: &'a str, mut known: Columns) {
        if self.on(name).iter().any(|pattern| serves(pattern, &known)) {
            return;
        }
        known.retain(|&column| self.in_full.iter().all(|other| other != name) && self.can_bind(name, column));
        known.truncate(MOST_COLUMNS);
        let patterns = self.of_predicates.entry(name).or_default();
        patterns.retain(|pattern| !serves(&known, pattern));
        if patterns.len() == MOST_PATTERNS {
            patterns.drain(..).for_each(|pattern| known.retain(|column| pattern.contains(column)));
        }
        patterns.push(known.clone());
        self.waiting.push((name, known));
    }
}
