//! One rule of a recursion, and where each of its variables gets its value.

use chasekit_plan::{Condition, DependencyGraph, FlatAtom, FlatRule};
use chasekit_syntax::document::Functions;
use chasekit_syntax::expression::variables;
use chasekit_syntax::function::Function;
use chasekit_syntax::{Call, Term, Value};
use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;

use crate::rules::relax::without_equalities;

/// One rule of a recursion, which is a strongly connected set of rules, with its body equalities solved.
pub(super) struct Recursive<'a> {
    /// The index of the rule in the rule set.
    pub index: usize,
    /// The atoms of the body that belong to the recursion.
    pub body: Vec<FlatAtom>,
    /// The atoms of the head that belong to the recursion.
    pub head: Vec<FlatAtom>,
    /// The universal variables of the whole head.
    pub frontier: IndexSet<Term>,
    pub conditions: Vec<Condition>,
    /// The variables of the body atoms from outside the recursion. They have finitely many values.
    outer: HashSet<String>,
    /// The variables of all atoms of the body.
    matched: HashSet<String>,
    /// For each variable that the rule assigns, the first call that is assigned to it.
    assignments: HashMap<String, Call>,
    functions: &'a Functions,
}

fn names(atoms: &[FlatAtom]) -> impl Iterator<Item = String> {
    atoms.iter().flat_map(|atom| &atom.terms).filter_map(Term::name).map(str::to_owned)
}

impl<'a> Recursive<'a> {
    pub fn new(index: usize, rule: &FlatRule, dependencies: &DependencyGraph<'_>, functions: &'a Functions) -> Self {
        let FlatRule { head, body: atoms, conditions, .. } = without_equalities(rule.clone());
        let mut head = head.atoms().to_vec();
        let matched: HashSet<String> = names(&atoms).collect();
        let (body, others): (Vec<FlatAtom>, Vec<FlatAtom>) =
            atoms.into_iter().partition(|it| dependencies.is_recursive(index, it));
        let frontier =
            head.iter().flat_map(|atom| &atom.terms).filter(|it| matches!(it, Term::Variable(_))).cloned().collect();
        head.retain(|atom| dependencies.is_recursive(index, atom));
        let mut assignments = HashMap::default();
        for condition in &conditions {
            if let Condition::Assign(Term::Variable(name), call) = condition {
                assignments.entry(name.to_string()).or_insert_with(|| call.clone());
            }
        }
        let outer = names(&others).collect();
        Self { index, body, head, frontier, conditions, outer, matched, assignments, functions }
    }

    pub fn function(&self, call: &Call) -> Option<Function> {
        self.functions.get(call.name())
    }

    /// The value of `term`, if it has no variables and can be evaluated.
    pub fn constant(&self, term: &Term) -> Option<Value> {
        self.functions.evaluate(term, &|_| None).ok()?
    }

    pub fn makes_nulls(&self) -> bool {
        self.head.iter().flat_map(|atom| &atom.terms).any(|term| matches!(term, Term::Existential(_)))
    }

    /// Whether `variable` occurs in a body atom from outside the recursion, and so has finitely many values.
    pub fn is_outer(&self, variable: &str) -> bool {
        self.outer.contains(variable)
    }

    /// The call that is assigned to `variable`, whether or not a body atom has the variable too.
    pub fn assignment(&self, variable: &str) -> Option<&Call> {
        self.assignments.get(variable)
    }

    /// The call that computes `variable`, if no body atom has that variable.
    pub fn definition(&self, variable: &str) -> Option<&Call> {
        if self.matched.contains(variable) { None } else { self.assignment(variable) }
    }

    /// The variables of the recursive body atoms from which `term` is computed. Tests are not followed, as they have
    /// only two values.
    pub fn sources<'r>(&'r self, term: &'r Term) -> IndexSet<&'r str> {
        let mut seen: IndexSet<&str> = variables(term).collect();
        let mut done = 0;
        while let Some(&variable) = seen.get_index(done) {
            let call = self.definition(variable).filter(|call| !self.function(call).is_some_and(|it| it.is_test()));
            seen.extend(call.iter().flat_map(|call| call.arguments()).flat_map(variables));
            done += 1;
        }
        seen.retain(|variable| self.matched.contains(*variable) && !self.is_outer(variable));
        seen
    }

    /// Whether `term`, which is in the head, can be a value or a null that no fact has had.
    pub fn creates(&self, term: &Term) -> bool {
        match term {
            Term::Variable(name) => self.definition(name).is_some() && !self.sources(term).is_empty(),
            _ => matches!(term, Term::Existential(_)),
        }
    }
}
