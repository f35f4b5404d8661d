//! Maintenance under negation and aggregates, a relation at a time.
//!
//! A new fact may lead to new facts of each predicate downstream of its own. A rule that has negated or aggregated one
//! of those is *invalidated*: the relations that it derives go back to their input facts, and it starts again in its
//! stratum. That invalidates the rules that read those relations in turn, and their other rules have to run again.
//!
//! | Rule | A new fact of `b` | A new fact of `a` |
//! |---|---|---|
//! | `c(x) :- b(x)` | goes on | |
//! | `d(x) :- a(x), ~c(x)` | is invalidated | goes on |
//! | `d(x) :- e(x)` | runs again | |
//! | `f(x) :- d(x)` | is invalidated | goes on |
//!
//! A fact that is removed does the same, and two things more. A TGD may have to make up for a lost fact of its head, so
//! all that it derives counts as downstream. And a rule whose aggregate gives facts of such a predicate is invalidated,
//! as only that shows which of them are its own.

use foldhash::HashSet;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::checkpoint::Checkpoint;
use crate::chase::{Chase, RuleKind};
use crate::engine::Database;
use crate::store::RelationId;

/// The relations whose facts the edits since the last run may change, each with a flag that is true for a removal and
/// false for an insertion. A further edit of the same kind need not follow the dependencies of these relations again.
pub(super) type Affected = HashSet<(RelationId, bool)>;

/// Adds to `affected` the relations that may change if the relation `start` gains a fact, or loses one if `is_removal`
/// is true. Returns the numbers of the compiled rules whose results must then be discarded, such as those that negate
/// or aggregate one of these relations. Relations that `affected` already has for this kind of edit are skipped.
pub(super) fn downstream(start: RelationId, is_removal: bool, affected: &mut Affected, chase: &Chase) -> Vec<usize> {
    let strata = &chase.strata;
    if !strata.can_be_invalidated(is_removal) {
        return Vec::new();
    }
    let mut invalid = Vec::new();
    let mut open = vec![start];
    while let Some(relation) = open.pop() {
        if !affected.insert((relation, is_removal)) {
            continue;
        }
        for reader in strata.index.readers(relation.index()) {
            if strata.rules[reader.rule].negative.contains(&relation) {
                invalid.push(reader.rule);
            }
            open.extend(&strata.rules[reader.rule].derived);
        }
        for deriver in if is_removal { strata.index.derivers(relation.index()) } else { &[] } {
            match chase.rules.all[deriver.rule].kind {
                RuleKind::Datalog => {}
                RuleKind::Tgd(_) => open.extend(&strata.rules[deriver.rule].derived),
                RuleKind::Aggregate(_) => invalid.push(deriver.rule),
            }
        }
    }
    invalid
}

/// The rules that have to start again, and the relations whose derived facts have to be discarded, before a fact can be
/// added or removed.
#[derive(Debug, Default)]
pub(super) struct Invalidated {
    /// The numbers of the compiled rules whose output may be wrong.
    pub rules: Vec<usize>,
    /// The numbers of the other compiled rules that derive one of `relations`, and so have to run again.
    repeated: Vec<usize>,
    /// The relations that lose all their derived facts, and keep only their input facts.
    pub relations: IndexSet<RelationId, RandomState>,
}

impl Invalidated {
    /// Collects the compiled rules with the numbers in `open` and all rules that depend on them, and schedules them to
    /// start again in the next run, which goes through all strata from the first. No fact is removed yet:
    /// [`take_back`](Self::take_back) does that.
    pub fn starting_with(mut open: Vec<usize>, chase: &mut Chase) -> Self {
        let Chase { strata, rules, .. } = chase;
        strata.rewind();
        let mut invalidated = Self::default();
        while let Some(number) = open.pop() {
            if !std::mem::take(&mut strata.rules[number].has_output) {
                continue;
            }
            strata.make_wait(number);
            invalidated.rules.push(number);
            for relation in strata.rules[number].derived.clone() {
                if !invalidated.relations.insert(relation) {
                    continue;
                }
                open.extend(strata.index.readers(relation.index()).iter().map(|reader| reader.rule));
                for deriver in strata.index.derivers(relation.index()).to_vec() {
                    // A TGD that runs again makes other nulls, so all that it has derived has to go.
                    if let RuleKind::Tgd(_) = rules.all[deriver.rule].kind {
                        open.push(deriver.rule);
                    } else if strata.make_wait(deriver.rule) {
                        invalidated.repeated.push(deriver.rule);
                    }
                }
            }
        }
        invalidated
    }

    /// Resets the invalidated rules of `chase`, and removes all derived facts from the relations that they derive. If
    /// `chase` has checkpoints, pass the latest as `checkpoint`, which then records what it needs to undo this.
    pub fn take_back(self, chase: &mut Chase, checkpoint: Option<&mut Checkpoint>) {
        chase.interrupt();
        let Chase { database: Database { engine, inputs, .. }, rules, agenda, .. } = chase;
        if let Some(egds) = &mut chase.egds {
            let withdrawn = |&relation: &RelationId| inputs.withdrawn(relation).map(move |number| (relation, number));
            egds.prepare_cuts(self.relations.iter().flat_map(withdrawn), &mut engine.store);
        }
        chase.drops.forget(&self.rules, &mut engine.store);
        let mut is_tgd_reset = vec![false; rules.tgds.len()];
        for &number in self.rules.iter().chain(&self.repeated) {
            let (datalog, id) = rules.evaluator_mut(number, &mut engine.datalog);
            datalog.reset(id, &mut engine.store);
            match rules.all[number].kind {
                RuleKind::Datalog => {}
                RuleKind::Tgd(tgd) => {
                    engine.store.cut(rules.tgds[tgd].triggers, 0);
                    is_tgd_reset[tgd] = true;
                }
                RuleKind::Aggregate(index) => {
                    rules.aggregators[index].reset(&mut engine.store);
                    agenda.aggregates.retain(|&waiting| waiting != index);
                }
            }
        }
        for relation in self.relations {
            inputs.reset_relation(relation, &mut engine.store, &engine.classes);
        }
        agenda.retain_triggers(|range| !is_tgd_reset[range.watcher as usize]);
        let mut old_applications = None;
        if is_tgd_reset.contains(&true) {
            let kept = chase.applications.without(&is_tgd_reset, &rules.tgds, &engine.store);
            old_applications = Some(std::mem::replace(&mut chase.applications, kept));
        }
        if let Some(checkpoint) = checkpoint {
            checkpoint.has_cuts = true;
            checkpoint.old_applications = checkpoint.old_applications.take().or(old_applications);
        }
    }
}
