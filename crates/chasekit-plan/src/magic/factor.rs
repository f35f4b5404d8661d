//! Spares a recursion the answers to the demands that it only passes through.
//!
//! For `path(n0, ?z)`, the rule `path(?x, ?z) :- edge(?x, ?y), path(?y, ?z)` would demand the paths from each node that
//! `n0` reaches, which are quadratically many. But each of them is only handed back. So `via(s, x)` says that whatever
//! holds for `x` holds for the demand `s`, and facts are derived for `s` at once:
//!
//! | Before | After |
//! |---|---|
//! | | `via(?s, ?s) :- d(?s)` |
//! | Facts of `path` from elsewhere | `path(?s, ?z) :- via(?s, ?x), path(?x, ?z)` |
//! | `path(?x, ?z) :- edge(?x, ?z)` | `path(?s, ?z) :- via(?s, ?x), edge(?x, ?z)` |
//! | `path(?x, ?z) :- edge(?x, ?y), path(?y, ?z)` | `via(?s, ?y) :- via(?s, ?x), edge(?x, ?y)` |
//! | `path(?x, ?z) :- path(?x, ?y), edge(?y, ?z)` | `path(?x, ?z) :- d(?x), path(?x, ?y), edge(?y, ?z)` |
//! | `path(?x, ?z) :- path(?x, ?y), path(?y, ?z)` | `via(?x, ?y) :- d(?x), path(?x, ?y)` |
//!
//! A recursive atom is *left* if it takes over the demanded columns of the head, and *right* if it takes over the
//! others. The rule must have no other use for those variables, and no other recursive atoms than some left ones and
//! one right one.
//!
//! Invariant: if `via(s, x)` holds and `path(x, z)` followed before, `path(s, z)` follows. That is an induction on how
//! `path(x, z)` followed. A left atom holds for `s` by it, and the rule cannot tell `s` from `x`.

use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Literal, Rule, Term, program};

use super::calls::calls;
use super::patterns::{Columns, Patterns, serves, terms_at};

/// One pattern of one predicate, with the names of its two helpers.
pub(super) struct Factoring<'a> {
    pub predicate: &'a str,
    pub arity: usize,
    pub columns: &'a Columns,
    pub demand: String,
    pub via: String,
}

/// What takes the place of a rule.
pub(super) struct Factored {
    /// Its first atom is its guard.
    pub rule: Rule,
    pub has_right_atom: bool,
}

impl Factoring<'_> {
    /// The first two rules of the table.
    pub fn entry_rules(&self) -> Option<[Rule; 2]> {
        let atom = Atom::new(self.predicate, variables("x", self.arity));
        let start = variables("s", self.columns.len());
        let demand = Atom::new(&self.demand, start.clone());
        let entry = Rule::new([self.via(&start, &start)], [demand]).ok()?;
        let given = Rule::new([self.for_start(&atom, &start)], [self.via(&start, &self.bound(&atom)), atom]).ok()?;
        Some([entry, given])
    }

    /// `rule` as in the table, if it has such a form.
    pub fn apply(&self, rule: &Rule, patterns: &Patterns<'_>) -> Option<Factored> {
        let [head] = rule.head() else { return None };
        let recursive = rule.body().iter().filter(|atom| atom.predicate() == self.predicate);
        let (left, others): (Vec<&Atom>, Vec<&Atom>) = recursive.partition(|atom| self.bound(atom) == self.bound(head));
        let right = match others[..] {
            [] => None,
            [atom] if self.is_right(atom, rule, patterns) => Some(atom),
            _ => return None,
        };
        let (start, guard) = if left.is_empty() {
            let names = Statement::from(rule).terms().flat_map(Term::subterms).filter_map(Term::name);
            let start = variables(&program::fresh_prefix("s", names), self.columns.len());
            (start.clone(), self.via(&start, &self.bound(head)))
        } else {
            let start = Some(self.bound(head)).filter(|terms| each_occurs(terms, 1 + left.len(), rule))?;
            (start.clone(), Atom::new(&self.demand, start))
        };
        let head = right.map_or_else(|| self.for_start(head, &start), |atom| self.via(&start, &self.bound(atom)));
        let rest =
            rule.literals().into_iter().filter(|it| !matches!(it, Literal::Positive(atom) if Some(atom) == right));
        let rule = Rule::from_literals([head], std::iter::once(guard.into()).chain(rest)).ok()?;
        Some(Factored { rule, has_right_atom: right.is_some() })
    }

    fn is_right(&self, atom: &Atom, rule: &Rule, patterns: &Patterns<'_>) -> bool {
        let head = &rule.head()[0];
        let calls = calls(rule.body(), &self.bound(head), |name| patterns.can_restrict(name));
        let is_known = calls.iter().any(|call| call.atom == atom && serves(self.columns, &call.columns));
        is_known && self.free(atom) == self.free(head) && each_occurs(&self.free(head), 2, rule)
    }

    fn bound(&self, atom: &Atom) -> Vec<Term> {
        terms_at(atom, self.columns)
    }

    fn free(&self, atom: &Atom) -> Vec<Term> {
        let columns = (0..self.arity).filter(|column| !self.columns.contains(column));
        columns.map(|column| atom.terms()[column].clone()).collect()
    }

    fn via(&self, start: &[Term], here: &[Term]) -> Atom {
        Atom::new(&self.via, [start, here].concat())
    }

    /// `atom` with `start` in its demanded columns.
    fn for_start(&self, atom: &Atom, start: &[Term]) -> Atom {
        let mut terms = atom.terms().to_vec();
        self.columns.iter().zip(start).for_each(|(&column, term)| terms[column] = term.clone());
        Atom::new(atom.predicate(), terms)
    }
}

fn variables(prefix: &str, count: usize) -> Vec<Term> {
    (1..=count).map(|number| Term::variable(format!("{prefix}{number}"))).collect()
}

/// Whether each of `terms` is a variable that `rule` has exactly so many times.
fn each_occurs(terms: &[Term], times: usize, rule: &Rule) -> bool {
    let count = |term: &Term| Statement::from(rule).terms().flat_map(Term::subterms).filter(|&it| it == term).count();
    terms.iter().all(|term| matches!(term, Term::Variable(_)) && count(term) == times)
}
