//! Magic sets: pushes constants into the Datalog rules, so that those derive only what is asked for.
//!
//! For `q(?y) :- cousin(ada, ?y)`, with a *magic predicate* `m` for the first column of `cousin`:
//!
//! | Before | After |
//! |---|---|
//! | The query | The same, and the *seed* `m(ada)` |
//! | `cousin(?x, ?y) :- sibling(?x, ?y)` | `cousin(?x, ?y) :- m(?x), sibling(?x, ?y)` |
//! | `cousin(?x, ?y) :- up(?x, ?p), cousin(?p, ?q), up(?y, ?q)` | The same, with `m(?x)` in front |
//! | | `m(?p) :- m(?x), up(?x, ?p)` |
//!
//! There are no adorned copies of the user's predicates. So each fact that is derived followed before too, and is stored
//! once.
//!
//! Some rules are *fixed*, and stay as they are with all that they depend on: existential rules, whose triggers must be
//! satisfied as often as before or the chase might not end; EGDs; and whatever is negated or aggregated, so that no magic
//! predicate closes a cycle through that.
//!
//! Invariant: a fact that followed before still does if a magic predicate of its predicate has its values.

mod adornments;
mod factor;
mod sideways;
#[cfg(test)]
mod tests;

use chasekit_syntax::document::fresh_prefix;
use chasekit_syntax::{Fact, Term};
use indexmap::IndexSet;

use crate::rules::{FlatAtom, FlatRule, Head, Predicate, Predicates, RuleSet};
use crate::upstream::{Heads, Upstream, computes};
use adornments::{Adornments, terms_at};
use factor::{Factored, Factoring};
use sideways::{Adornment, Call, calls, is_constant};

/// The result of the magic sets pass.
#[derive(Debug)]
pub struct Magic {
    /// The rewritten rules. The predicates that they had before keep their numbers.
    pub set: RuleSet,
    /// The initial facts of the magic predicates, made of constants in the queries and rules. They must be added to the
    /// database.
    pub seeds: Vec<Fact>,
    /// Pairs of a predicate that the pass has added, and the original predicate whose derivation it restricts.
    pub restrictions: Vec<[Predicate; 2]>,
}

/// Applies the magic sets rewriting to `set`, so that its Datalog rules derive only facts that its queries and
/// constraints can use. The predicates in `in_full` still get all their facts. Returns `None` if no rule would be
/// restricted.
pub fn magic(set: &RuleSet, in_full: &[Predicate]) -> Option<Magic> {
    // Without a constant in a body, there is nothing to push.
    let bodies = set.goals().chain(set.rules()).flat_map(|rule| &rule.body);
    bodies.flat_map(|atom| &atom.terms).find(|term| is_constant(term))?;
    let mut fixed = Upstream::new(set, Heads::Whole);
    fixed.add_rules(|rule| !matches!(rule.head, Head::Datalog(_)));
    // A query aggregates when the chase is over, so only what it negates is fixed.
    fixed.add_atoms(set.rules().iter().chain(set.goals()).flat_map(FlatRule::negated));
    let adornments = Adornments::of(set, &fixed, in_full);
    adornments.restricting().next()?;

    let mut rewriting = Rewriting {
        adornments: &adornments,
        prefix: fresh_prefix("magic", set.predicates().iter().map(|(_, name, _)| name)),
        predicates: set.predicates().clone(),
        rules: Vec::new(),
        magic_rules: IndexSet::new(),
        seeds: IndexSet::new(),
        restrictions: Vec::new(),
    };
    for goal in set.goals() {
        rewriting.add_magic_rules(&goal.body, None, None);
    }
    let is_wanted_in_full = |rule: &FlatRule| rule.derived().any(|atom| adornments.is_wanted_in_full(atom.predicate));
    for (index, rule) in set.rules().iter().enumerate() {
        if fixed.has_rule(index) || is_wanted_in_full(rule) {
            rewriting.rules.push(rule.clone());
            rewriting.add_magic_rules(&rule.body, None, None);
        }
    }
    for (predicate, adornment) in adornments.restricting() {
        let magic = rewriting.magic_predicate(predicate, adornment);
        rewriting.restrictions.push([magic, predicate]);
        let heads: Vec<_> = adornments.heads(predicate).filter(|(rule, _)| !is_wanted_in_full(rule)).collect();
        if !rewriting.add_factored(predicate, adornment, &heads) {
            for (rule, atom) in heads {
                rewriting.add_guarded(rule, atom, adornment);
            }
        }
    }
    let Rewriting { predicates, rules, seeds, restrictions, .. } = rewriting;
    Some(Magic { set: set.with_rules(predicates, rules), seeds: seeds.into_iter().collect(), restrictions })
}

/// The state of the magic sets rewriting: the rules, predicates and initial magic facts that it has made so far.
struct Rewriting<'a> {
    adornments: &'a Adornments<'a>,
    /// The prefix for the names of new predicates. No existing predicate's name starts with it.
    prefix: String,
    predicates: Predicates,
    rules: Vec<FlatRule>,
    /// The head and the body of each rule that derives a magic predicate, so that none is added twice.
    magic_rules: IndexSet<(FlatAtom, Vec<FlatAtom>)>,
    seeds: IndexSet<Fact>,
    restrictions: Vec<[Predicate; 2]>,
}

impl Rewriting<'_> {
    /// Adds a copy of `rule` that derives its head atom `atom` only on demand: the body starts with the magic atom for
    /// the bound columns `adornment`. It also adds the rules that pass the demand on to the body atoms.
    fn add_guarded(&mut self, rule: &FlatRule, atom: &FlatAtom, adornment: &Adornment) {
        let guard = self.magic_atom(atom, adornment);
        let head = rule.head.atoms().iter().filter(|&other| other == atom || computes(other)).cloned().collect();
        let body = std::iter::once(&guard).chain(&rule.body).cloned().collect();
        self.rules.push(FlatRule { head: Head::Datalog(head), body, conditions: rule.conditions.clone(), ..*rule });
        self.add_magic_rules(&rule.body, None, Some(&guard));
    }

    /// Tries to add the rules in `heads`, which derive `predicate`, in [factored](factor) form. For the query `path(a,
    /// ?z)`, that form derives only the paths from `a`, and not those from each node on the way. Returns false, and
    /// adds no rule, if factoring does not apply or would gain nothing.
    fn add_factored(&mut self, predicate: Predicate, adornment: &Adornment, heads: &[(&FlatRule, &FlatAtom)]) -> bool {
        // Each magic fact gets a walk of its own, so there must be few.
        if !self.adornments.has_only_constant_calls(predicate) {
            return false;
        }
        let magic = self.magic_predicate(predicate, adornment);
        // `via` gets this number below, and only if the factoring is kept.
        let via = Predicate::new(self.predicates.count());
        let factoring = Factoring { predicate, arity: self.predicates.arity(predicate), adornment, magic, via };
        let rules: Option<Vec<Factored>> =
            heads.iter().map(|(rule, _)| factoring.apply(rule, self.adornments)).collect();
        let Some(rules) = rules.filter(|rules| rules.iter().any(|it| it.has_right_atom)) else { return false };
        self.predicates.add(&self.name(predicate, adornment, "via"), 2 * adornment.len());
        self.restrictions.push([via, predicate]);
        self.rules.extend(factoring.entry_rules());
        for ((original, _), Factored { rule, .. }) in heads.iter().zip(rules) {
            self.add_magic_rules(&original.body, Some(predicate), rule.body.first());
            self.rules.push(rule);
        }
        true
    }

    /// Adds the rules and initial facts for the magic predicates of the atoms in `body`, so that the facts which those
    /// atoms need are derived. `guard` is the magic atom that restricts the rule with this body, if any. Atoms of the
    /// predicate `factored` are skipped, as its rewritten recursion passes on its own demand.
    fn add_magic_rules(&mut self, body: &[FlatAtom], factored: Option<Predicate>, guard: Option<&FlatAtom>) {
        let adornments = self.adornments;
        if !body.iter().any(|atom| adornments.can_restrict(atom.predicate)) {
            return;
        }
        let given = guard.map_or(&[][..], |guard| &guard.terms);
        for Call { atom, bound, sources } in calls(body, given, |predicate| adornments.can_restrict(predicate)) {
            let Some(adornment) = adornments.serving(atom, &bound) else { continue };
            if Some(atom.predicate) == factored {
                continue;
            }
            let head = self.magic_atom(atom, adornment);
            let sources = if head.terms.iter().all(is_constant) { &[][..] } else { &sources };
            let body: Vec<FlatAtom> = guard.into_iter().chain(sources.iter().copied()).cloned().collect();
            if body.is_empty() {
                let value = |term: &Term| if let Term::Constant(value) = term { Some(value.clone()) } else { None };
                self.seeds.insert(Fact::new(self.predicates.name(head.predicate), head.terms.iter().filter_map(value)));
            } else if Some(&head) != guard && self.magic_rules.insert((head.clone(), body.clone())) {
                self.rules.push(FlatRule::tgd(vec![head], body));
            }
        }
    }

    /// The magic atom that demands the facts of `atom`. Its arguments are those of `atom` in the bound columns
    /// `adornment`.
    fn magic_atom(&mut self, atom: &FlatAtom, adornment: &Adornment) -> FlatAtom {
        FlatAtom::new(self.magic_predicate(atom.predicate, adornment), terms_at(atom, adornment))
    }

    fn magic_predicate(&mut self, predicate: Predicate, adornment: &Adornment) -> Predicate {
        self.predicates.add(&self.name(predicate, adornment, "of"), adornment.len())
    }

    /// The name for a new predicate that restricts `predicate` by the bound columns `adornment`. `kind` is `of` for a
    /// magic predicate, and `via` for the helper of a factored recursion. The original name comes last, so that no two
    /// names collide.
    fn name(&self, predicate: Predicate, adornment: &Adornment, kind: &str) -> String {
        let columns: String = adornment.iter().map(|column| format!("{}_", column + 1)).collect();
        format!("{}{columns}{kind}_{}", self.prefix, self.predicates.name(predicate))
    }
}
