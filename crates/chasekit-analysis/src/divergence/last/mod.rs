//! Proves that no application of a rule can be the last, whichever of the competing triggers a chase picks.
//!
//! Take `r(?y, !z) :- r(?x, ?y)`. The null of the last application has no successor, as the Datalog rules give it none.
//! But the result of a finite chase is a model, and there it must have one. So no chase that begins can end.
//!
//! Other rules may well come last. So an application *may be final* if the queries [entailed] by its history can be
//! satisfied through applications that may be final, and these are found as a least fixpoint. In a finite chase, from
//! the last one back, all applications may be final. If those cannot satisfy the queries that the database entails,
//! there is no finite chase.
//!
//! What can be derived is overestimated by [symbolic](crate::symbolic) instances, which are cut to stay finite.

mod entailed;

use std::collections::BTreeSet;

use chasekit_engine::{Limit, Meter};
use indexmap::IndexMap;

use super::witness::Loop;
use crate::budget::Abort;
use crate::rules::{Facts, Relaxation, Rules, SeedChase};
use crate::symbolic::{Frontiers, Instance, Kinds, Reasoner, Scope, Symbol, Term, Tuple, Unifier};
use entailed::QueryFinder;

/// The depths at which [`prove`] cuts off Skolem terms to keep its chase finite: those that many levels down or deeper
/// become variables. They are tried in this order. Each is more precise and costs more than the one before.
pub(super) const DEPTHS: [usize; 3] = [0, 1, 2];
/// How many generations of triggers are applied after a rule application, to find queries that must hold in any model
/// that has it. The numbers are tried in turn. One generation mostly gives a query that shows that the application
/// cannot be the last of a chase.
const GENERATIONS: [usize; 2] = [1, 4];

/// Tries to prove that no chase of `database` ends, because whichever rule application came last would leave some
/// trigger unsatisfied. Returns the rules that keep the chase going, or `None` if the proof fails. To keep the proof
/// finite, Skolem terms that are `depth` levels down or deeper become variables.
pub(super) fn prove(
    database: &Facts,
    depth: usize,
    reasoner: &mut Reasoner<'_>,
    chase: &mut SeedChase,
    meter: &mut Meter<'_>,
) -> Result<Option<Loop>, Abort> {
    reasoner.start(database, depth, meter)?;
    let mut all = of_database(database, reasoner, meter)?;
    all.extend(reasoner, None, meter)?;
    if may_merge(&all.instance, reasoner.rules) {
        return Ok(None);
    }
    // This run applies only final triggers, and so covers the result of every finite chase.
    let mut finite = of_database(database, reasoner, meter)?;
    chase.with_seed(database, meter, |chase, meter| {
        let queries = QueryFinder::new(reasoner.rules, chase);
        let mut proof = Fixpoint { reasoner, queries, all: &all.instance, finals: Frontiers::default() };
        let mut continuations = proof.continuations(meter)?;
        loop {
            // More finals only satisfy more queries, so the proof has failed as soon as the database's are satisfied.
            finite.extend(proof.reasoner, Some(&proof.finals), meter)?;
            if proof.unsatisfied(&Tuple::default(), &finite.instance, meter)?.is_none() {
                return Ok(None);
            }
            if !proof.find_finals(&mut continuations, meter)? {
                return Ok(Some(Loop { rules: proof.endless_rules(meter)?, is_periodic: false }));
            }
        }
    })
}

/// Starts a symbolic chase (one whose facts may have variables) from `database`. If rules were relaxed, it also adds
/// `conditionsHold()` and `isConstant(x)` for any constant `x`. These stand in for dropped conditions and computed
/// values, so the relaxed rules then match wherever the real ones might.
fn of_database<'a>(database: &Facts, reasoner: &mut Reasoner<'_>, meter: &mut Meter<'_>) -> Result<Run<'a>, Limit> {
    let mut run = Run::default();
    for (relation, row) in database {
        let mut unifier = Unifier::default();
        let columns: Vec<_> = row.iter().map(|&id| unifier.add(Term::constant(id))).collect();
        reasoner.add(&mut run.instance, *relation, unifier.tuple(columns), meter)?;
    }
    if let Some(Relaxation { conditions_hold, is_constant, .. }) = reasoner.rules.relaxation {
        reasoner.add(&mut run.instance, conditions_hold, Tuple::default(), meter)?;
        reasoner.add(&mut run.instance, is_constant, Tuple::of_variables(1, Kinds::GIVEN), meter)?;
    }
    Ok(run)
}

/// Whether an EGD of `rules` may equate two different terms. `all` has facts with variables that cover all that any
/// chase of the database can derive.
fn may_merge(all: &Instance<'_>, rules: &Rules) -> bool {
    let mut equalities = rules.relaxation.iter().flat_map(|it| all.joined(it.is_equal));
    equalities.any(|sides| sides.columns[0] != sides.columns[1])
}

/// What a chase can still derive after it has applied one particular rule, if the chase is to end. Only those later
/// applications count that were so far found to be possible in a finite chase.
#[derive(Default)]
struct Continuation<'a> {
    run: Run<'a>,
    /// The applications of the rule that a chase of the database may make, each as the Skolem terms of its new nulls.
    applications: Vec<Tuple>,
    /// Whether [`Fixpoint::find_finals`] has yet tested which applications of this rule may occur in a finite chase.
    is_judged: bool,
}

/// For each rule that has triggers, by its index, what a finite chase can derive after applying it.
type Continuations<'a> = IndexMap<usize, Continuation<'a>>;

/// Computes, as a least fixpoint, the rule applications that may occur in a finite chase, here called *final*. Each
/// application entails some queries, which must hold when the chase ends. It is final if they can be satisfied by the
/// Datalog rules and by later applications that are already known to be final.
struct Fixpoint<'p, 'a> {
    reasoner: &'p mut Reasoner<'a>,
    queries: QueryFinder<'p>,
    /// Facts with variables that cover all that any chase of the database can derive, in any order of triggers.
    all: &'p Instance<'p>,
    /// The frontiers, by rule, of the applications found so far that may occur in a finite chase.
    finals: Frontiers,
}

impl<'p> Fixpoint<'p, '_> {
    /// Returns a [`Continuation`] for each rule that has triggers: its possible applications, and a chase that starts
    /// from its head, to find what can be derived afterwards. The rules whose first trigger was found latest come
    /// first, as they are the likeliest to end a chase.
    fn continuations(&mut self, meter: &mut Meter<'_>) -> Result<Continuations<'p>, Abort> {
        let mut continuations = Continuations::new();
        for (rule, frontier) in self.all.triggers() {
            let mut unifier = Unifier::default();
            let frontier = unifier.add_tuple(frontier, meter)?;
            let slots = self.reasoner.rules.clauses[rule].existentials();
            let nulls: Vec<_> = slots.map(|slot| unifier.add(Term::null(rule, slot, Kinds::NEW, &frontier))).collect();
            continuations.entry(rule).or_default().applications.push(unifier.tuple(nulls));
        }
        for (&rule, continuation) in &mut continuations {
            continuation.run = self.run_after(rule, meter)?;
        }
        continuations.reverse();
        Ok(continuations)
    }

    /// Starts a chase that finds what can be derived after any application of `rule`: it begins with the rule's head,
    /// with variables for the frontier. It stores only facts that have a null of this application, or a descendant of
    /// one. Other facts are read from `self.all`, which covers every chase of the database.
    fn run_after(&mut self, rule: usize, meter: &mut Meter<'_>) -> Result<Run<'p>, Limit> {
        let clause = &self.reasoner.rules.clauses[rule];
        let mut unifier = Unifier::default();
        let any = Term::variable(Kinds::GIVEN.or(Kinds::OLD));
        let frontier: Vec<_> = (0..clause.frontier).map(|_| unifier.add(any.clone())).collect();
        let null = |slot: usize| Term::null(rule, slot, Kinds::NEW, &frontier);
        let trigger = [&frontier[..], &[unifier.add(null(clause.universals))]].concat();
        let mut run = Run::default();
        run.instance.old = Some(self.all);
        self.reasoner.apply(&mut run.instance, rule, &trigger, &mut unifier, null, meter)?;
        Ok(run)
    }

    /// Does one round of the search for rule applications that may occur in a finite chase. It extends what can be
    /// derived after each rule, using only the applications found so far (`self.finals`). An application is added to
    /// those once all queries that it entails hold there. Returns whether any was added.
    fn find_finals(&mut self, continuations: &mut Continuations<'p>, meter: &mut Meter<'_>) -> Result<bool, Abort> {
        let mut has_found = false;
        for (&rule, continuation) in continuations {
            let has_grown = continuation.run.extend(self.reasoner, Some(&self.finals), meter)?;
            if std::mem::replace(&mut continuation.is_judged, true) && !has_grown {
                continue;
            }
            // If only some instances of an application satisfy a query, each is tested again, as it may entail more.
            let mut open = continuation.applications.clone();
            while let Some(application) = open.pop() {
                let first_null = &application.terms[application.columns[0] as usize];
                let frontier = application.part(first_null.arguments.iter().copied()).ageless();
                if self.finals.cover(rule, &frontier, meter)? || self.reasoner.blocker.rules_out(&application, meter)? {
                    continue;
                }
                match self.unsatisfied(&application, &continuation.run.instance, meter)? {
                    Some(instances) => open.extend(instances),
                    None => {
                        self.finals.add(rule, frontier);
                        has_found = true;
                    }
                }
            }
        }
        Ok(has_found)
    }

    /// Tests whether `facts` satisfy the queries that hold in every model with the rule application `application`,
    /// which is given as Skolem terms with variables. Returns `None` if all hold for all values of those variables.
    /// Otherwise returns the instances of `application`, possibly none, for which the first failing query does hold.
    fn unsatisfied(
        &mut self,
        application: &Tuple,
        facts: &Instance<'_>,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Vec<Tuple>>, Abort> {
        // The terms of the application keep their indices in a unifier that has no others yet.
        let scope = Scope { instance: facts, focus: application.columns.first().copied() };
        for generations in GENERATIONS {
            for query in self.queries.entailed_by(application, generations, meter)? {
                if let Some(instances) = query.satisfied_only_by(application, scope, self.reasoner, meter)? {
                    return Ok(Some(instances));
                }
            }
        }
        Ok(None)
    }

    /// The rules that keep the chase going: those with a trigger that was not found to be possible in a finite chase. A
    /// trigger here may have variables, and then stands for many real ones. One without variables does not count, as it
    /// is applied at most once.
    fn endless_rules(&self, meter: &mut Meter<'_>) -> Result<Vec<usize>, Limit> {
        let mut rules = BTreeSet::new();
        for (rule, frontier) in self.all.triggers() {
            let is_ground = frontier.terms.iter().all(|term| term.symbol != Symbol::Variable);
            if !is_ground && !self.finals.cover(rule, frontier, meter)? {
                rules.insert(rule);
            }
        }
        Ok(rules.into_iter().collect())
    }
}

/// A chase on facts with variables (a symbolic chase) that can be restricted to triggers with certain frontiers. It can
/// be resumed when the caller allows more frontiers.
#[derive(Default)]
struct Run<'a> {
    instance: Instance<'a>,
    /// For each trigger, how far it has come in the list of frontiers that the caller allows for its rule. That list
    /// only grows, so a resumed chase tries only the new entries.
    tried: Vec<usize>,
}

impl Run<'_> {
    /// Runs the chase to a fixpoint, and returns whether any fact was added. `finals` lists the allowed frontiers of
    /// each rule: a trigger, which may have variables, is applied only as unified with one of them. `None` allows all.
    fn extend(
        &mut self,
        reasoner: &mut Reasoner<'_>,
        finals: Option<&Frontiers>,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Abort> {
        let before = self.instance.fact_count;
        let kinds = if self.instance.old.is_some() { Kinds::LATER } else { Kinds::OLD };
        let mut number = 0;
        loop {
            reasoner.materialise(&mut self.instance, meter)?;
            self.tried.resize(self.instance.triggers().len(), 0);
            let Some(tried) = self.tried.get_mut(number) else { return Ok(self.instance.fact_count > before) };
            let (rule, trigger) = self.instance.trigger(number);
            let mut unifier = Unifier::default();
            let trigger = unifier.add_tuple(trigger, meter)?;
            let frontier = &trigger[..reasoner.rules.clauses[rule].frontier];
            let any = [Tuple::of_variables(frontier.len(), Kinds::ANY)];
            let wanted = finals.map_or(&any[..], |finals| finals.of(rule));
            // Finals are only appended, so a resumed run tries each trigger with the new ones alone.
            for pattern in &wanted[std::mem::replace(tried, wanted.len())..] {
                unifier.tentatively(|unifier| {
                    if unifier.fit(frontier, pattern, meter)? {
                        let null = |slot: usize| Term::null(rule, slot, kinds, frontier);
                        reasoner.apply(&mut self.instance, rule, &trigger, unifier, null, meter)?;
                    }
                    Ok::<_, Abort>(())
                })?;
            }
            number += 1;
        }
    }
}
