//! Factoring of linear recursions: spares one the answers for the magic facts that it only passes through.
//!
//! For `path(n0, ?z)`, the rule `path(?x, ?z) :- edge(?x, ?y), path(?y, ?z)` would demand the paths from each node that
//! `n0` reaches, which are quadratically many. But each of them is only handed back. So `via(s, x)` says that whatever
//! holds for `x` holds for the magic fact `m(s)`, and facts are derived for `s` at once:
//!
//! | Before | After |
//! |---|---|
//! | | `via(?s, ?s) :- m(?s)` |
//! | Facts of `path` from elsewhere | `path(?s, ?z) :- via(?s, ?x), path(?x, ?z)` |
//! | `path(?x, ?z) :- edge(?x, ?z)` | `path(?s, ?z) :- via(?s, ?x), edge(?x, ?z)` |
//! | `path(?x, ?z) :- edge(?x, ?y), path(?y, ?z)` | `via(?s, ?y) :- via(?s, ?x), edge(?x, ?y)` |
//! | `path(?x, ?z) :- path(?x, ?y), edge(?y, ?z)` | `path(?x, ?z) :- m(?x), path(?x, ?y), edge(?y, ?z)` |
//! | `path(?x, ?z) :- path(?x, ?y), path(?y, ?z)` | `via(?x, ?y) :- m(?x), path(?x, ?y)` |
//!
//! A recursive atom is *left* if it takes over the bound columns of the head, and *right* if it takes over the
//! others. The rule must have no other use for those variables, and no other recursive atoms than some left ones and
//! one right one.
//!
//! Invariant: if `via(s, x)` holds and `path(x, z)` followed before, `path(s, z)` follows. That is an induction on how
//! `path(x, z)` followed. A left atom holds for `s` by it, and the rule cannot tell `s` from `x`.

use chasekit_syntax::Term;
use chasekit_syntax::document::fresh_prefix;

use super::adornments::{Adornments, serves, terms_at};
use super::sideways::{Adornment, calls};
use crate::rules::{FlatAtom, FlatRule, Head, Predicate};

/// Rewrites the rules of a recursive predicate for one adornment (set of bound columns), so that they derive less than
/// under plain magic sets. For the query `path(a, ?z)`, they derive only the paths from `a`, and not those from each
/// node on the way. A helper fact `via(a, x)` says that each answer for `x` is one for `a`.
pub(super) struct Factoring<'a> {
    pub predicate: Predicate,
    pub arity: usize,
    pub adornment: &'a Adornment,
    pub magic: Predicate,
    pub via: Predicate,
}

/// One rule of a recursive predicate after factoring. That rewriting makes the query `path(a, ?z)` derive only the
/// paths from `a`, and not those from each node on the way.
pub(super) struct Factored {
    /// The new rule. Its first body atom restricts it to what the query needs. That is a magic atom, or a helper atom
    /// `via(s, x)`, which says that the recursion gets from the queried value `s` to `x`.
    pub rule: FlatRule,
    pub has_right_atom: bool,
}

impl Factoring<'_> {
    /// The two rules that factoring adds for a recursive predicate `p`, where `via(s, x)` says that each answer for `x`
    /// is one for the queried value `s`. `via(?s, ?s) :- magic(?s)` starts the recursion. `p(?s, ?z) :- via(?s, ?x),
    /// p(?x, ?z)` picks up the facts of `p` that come from elsewhere, such as the database.
    pub fn entry_rules(&self) -> [FlatRule; 2] {
        let atom = FlatAtom::new(self.predicate, variables("x", self.arity));
        let start = variables("s", self.adornment.len());
        let entry = FlatRule::tgd(vec![self.via(&start, &start)], vec![FlatAtom::new(self.magic, start.clone())]);
        [entry, FlatRule::tgd(vec![self.for_start(&atom, &start)], vec![self.via(&start, &self.bound(&atom)), atom])]
    }

    /// Factors `rule`, so that it derives facts only for the queried values, and not for each value on the way. So
    /// `path(?x, ?z) :- edge(?x, ?y), path(?y, ?z)` becomes `via(?s, ?y) :- via(?s, ?x), edge(?x, ?y)`.
    ///
    /// Returns `None` unless the rule has one head atom, and each recursive body atom repeats the head's bound
    /// arguments. One may repeat the head's free arguments instead. The repeated variables must occur nowhere else.
    pub fn apply(&self, rule: &FlatRule, adornments: &Adornments<'_>) -> Option<Factored> {
        let [head] = rule.head.atoms() else { return None };
        let recursive = rule.body.iter().filter(|atom| atom.predicate == self.predicate);
        let (left, others): (Vec<&FlatAtom>, Vec<&FlatAtom>) =
            recursive.partition(|it| self.bound(it) == self.bound(head));
        let right = match others[..] {
            [] => None,
            [atom] if self.is_right(atom, head, rule, adornments) => Some(atom),
            _ => return None,
        };
        let (start, guard) = if left.is_empty() {
            let names = rule.terms().flat_map(Term::subterms).filter_map(Term::name);
            let start = variables(&fresh_prefix("s", names), self.adornment.len());
            (start.clone(), self.via(&start, &self.bound(head)))
        } else {
            let start = Some(self.bound(head)).filter(|terms| each_occurs(terms, 1 + left.len(), rule))?;
            (start.clone(), FlatAtom::new(self.magic, start))
        };
        let head = right.map_or_else(|| self.for_start(head, &start), |atom| self.via(&start, &self.bound(atom)));
        let body =
            std::iter::once(guard).chain(rule.body.iter().filter(|&atom| Some(atom) != right).cloned()).collect();
        let rule = FlatRule { head: Head::Datalog(vec![head]), body, conditions: rule.conditions.clone(), ..*rule };
        Some(Factored { rule, has_right_atom: right.is_some() })
    }

    /// Whether `atom` is a right-linear recursive atom of `rule`, like `path(?y, ?z)` in `path(?x, ?z) :- edge(?x, ?y),
    /// path(?y, ?z)`. The columns of the adornment must be bound when it is matched. Its other columns must have the
    /// same variables as in `head`, and those must occur nowhere else.
    fn is_right(&self, atom: &FlatAtom, head: &FlatAtom, rule: &FlatRule, adornments: &Adornments<'_>) -> bool {
        let calls = calls(&rule.body, &self.bound(head), |predicate| adornments.can_restrict(predicate));
        let is_served = calls.iter().any(|call| call.atom == atom && serves(self.adornment, &call.bound));
        is_served && self.free(atom) == self.free(head) && each_occurs(&self.free(head), 2, rule)
    }

    fn bound(&self, atom: &FlatAtom) -> Vec<Term> {
        terms_at(atom, self.adornment)
    }

    fn free(&self, atom: &FlatAtom) -> Vec<Term> {
        terms_at(atom, &Vec::from_iter((0..self.arity).filter(|column| !self.adornment.contains(column))))
    }

    fn via(&self, start: &[Term], here: &[Term]) -> FlatAtom {
        FlatAtom::new(self.via, [start, here].concat())
    }

    /// `atom` with the terms `start` in the columns that the adornment binds. With the first column bound and `?s` as
    /// `start`, `path(?x, ?z)` becomes `path(?s, ?z)`.
    fn for_start(&self, atom: &FlatAtom, start: &[Term]) -> FlatAtom {
        let mut moved = atom.clone();
        for (&column, term) in self.adornment.iter().zip(start) {
            moved.terms[column] = term.clone();
        }
        moved
    }
}

fn variables(prefix: &str, count: usize) -> Vec<Term> {
    (1..=count).map(|number| Term::variable(format!("{prefix}{number}"))).collect()
}

/// Whether each of `terms` is a variable that occurs exactly `times` times in `rule`.
fn each_occurs(terms: &[Term], times: usize, rule: &FlatRule) -> bool {
    let count = |term: &Term| rule.terms().flat_map(Term::subterms).filter(|&it| it == term).count();
    terms.iter().all(|term| matches!(term, Term::Variable(_)) && count(term) == times)
}
