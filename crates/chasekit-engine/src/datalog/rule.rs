//! One Datalog rule, with its join plans and with what it has cost so far.

use std::ops::Range;

use foldhash::HashSet;

use super::computed::computed_columns;
use crate::control::{Guard, Limit, Meter, Thresholds, plan_bytes};
use crate::join::{Clause, Goal, Plan, PlanValidity, PlannedSizes, Slot, plan};
use crate::store::{Columns, Store};

/// Whether the body of a rule may be [split](super::split) into parts with auxiliary relations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Splitting {
    Never,
    /// The rule is split once it has taken many more steps than its relations have rows. A store with split rules
    /// cannot be rolled back.
    IfWasteful,
}

/// A Datalog rule in an evaluator.
#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub clause: Clause,
    /// Whether the rule is a part of a split rule, and fills a hidden relation for a later part.
    pub is_auxiliary: bool,
    /// The numbers of the rules that this rule was split into. If there are any, they run in its place.
    pub parts: Range<usize>,
    /// Whether the rule is suspended. It then derives nothing until `Datalog::start` is called for it.
    pub is_held: bool,
    /// Whether an expression of the rule was undefined for some match, as in a division by zero.
    pub lacked_value: bool,
    /// For each head atom, the columns whose values are computed by a condition, and come from no body atom. It is
    /// empty if the head has no such column.
    pub computed_columns: Box<[Columns]>,
    /// The variables of the head.
    pub needed: Vec<Slot>,
    /// The steps that the rule has spent on matching a [few new rows](super::small_edit) by homomorphism search, to
    /// avoid building an index for its join plan. Once they exceed the number of rows to be indexed, the index is built
    /// after all.
    pub search_steps: u64,
    sizes: PlannedSizes,
    /// For each body atom, the join plan that starts from the new rows of that atom. It is made when it is first
    /// needed.
    plans: Vec<Option<Box<DeltaPlan>>>,
    /// How many more plans add to the memory of the rule. Later ones replace those that were dropped.
    unclaimed_plans: usize,
    /// The steps that the joins of this rule have taken in all.
    steps: u64,
    /// The value of `steps` at which to check again whether the rule does so much work that it should be split.
    review_at: u64,
}

/// The join plan that starts from the new rows of one body atom. It also counts the rows that it has joined and the
/// steps that they took, to predict the cost of the next delta.
#[derive(Clone, Debug)]
pub(super) struct DeltaPlan {
    pub plan: Plan,
    rows: u64,
    steps: u64,
}

impl DeltaPlan {
    #[cold]
    fn new(goal: Goal<'_>, store: &mut Store, meter: &mut Meter<'_>) -> Result<Box<Self>, Limit> {
        let plan = plan(goal, store, meter)?;
        Ok(Box::new(Self { rows: 1, steps: plan.cost as u64, plan }))
    }

    /// The mean number of steps that this plan has taken for one delta row. The planner's estimate is averaged in as
    /// one more row, so there is a result before the plan has run.
    #[inline]
    pub fn cost(&self) -> usize {
        (self.steps / self.rows).max(1) as usize
    }
}

impl Rule {
    pub fn new(clause: Clause, splitting: Splitting) -> Self {
        Self {
            needed: clause.variables_of(&clause.head),
            is_auxiliary: false,
            parts: 0..0,
            is_held: false,
            lacked_value: false,
            computed_columns: computed_columns(&clause),
            sizes: PlannedSizes::default(),
            plans: Vec::new(),
            unclaimed_plans: clause.body.len(),
            review_at: if splitting == Splitting::Never { u64::MAX } else { 0 },
            steps: 0,
            search_steps: 0,
            clause,
        }
    }

    /// Whether the head has no variable, so that one match is all it takes.
    #[inline]
    pub fn is_boolean(&self) -> bool {
        self.needed.is_empty()
    }

    /// Whether the rule can derive anything: it is neither suspended nor replaced by the parts of a split, and each
    /// body atom has rows. Also drops its join plans if the relations have grown too much for them.
    #[inline]
    pub fn may_match(&mut self, store: &Store) -> bool {
        if !self.parts.is_empty() || self.is_held {
            return false;
        }
        let validity = self.sizes.validate(&self.clause.body, store);
        if validity == PlanValidity::Outgrown {
            self.plans.clear();
            self.plans.resize_with(self.clause.body.len(), || None);
        }
        validity != PlanValidity::NoMatch
    }

    /// Returns the join plan that starts from the new rows of the body atom with index `atom`, and makes it if there is
    /// none. It panics unless [`may_match`](Self::may_match) has returned `true` before.
    #[inline(always)]
    pub fn prepare(&mut self, atom: usize, store: &mut Store, meter: &mut Meter<'_>) -> Result<&DeltaPlan, Limit> {
        Ok(match &mut self.plans[atom] {
            Some(planned) => planned,
            none => {
                if self.unclaimed_plans > 0 {
                    store.claim_for_rules(plan_bytes(self.clause.body.len()), meter.guard())?;
                    self.unclaimed_plans -= 1;
                }
                // With several head atoms, one that is known does not make a match useless.
                let unless = if let [only] = &self.clause.head[..] { Some(only) } else { None };
                let goal = Goal { needed: &self.needed, delta: Some(atom), unless, ..Goal::of_body(&self.clause) };
                none.insert(DeltaPlan::new(goal, store, meter)?)
            }
        })
    }

    /// The join plan that starts from the new rows of the body atom with index `atom`, if [`prepare`](Self::prepare)
    /// has made it.
    #[inline]
    pub fn plan(&self, atom: usize) -> Option<&Plan> {
        self.plans[atom].as_ref().map(|planned| &planned.plan)
    }

    /// Records that it took `steps` steps to join `rows` new rows of the body atom with index `atom`. Returns `true`,
    /// at most once, when the rule has taken so many steps for the size of its relations that it should be split.
    #[inline]
    pub fn record_cost(&mut self, atom: usize, rows: usize, steps: u64, store: &Store, guard: &Guard) -> bool {
        if let Some(planned) = &mut self.plans[atom] {
            planned.rows += rows as u64;
            planned.steps += steps;
        }
        self.steps += steps;
        self.steps >= self.review_at && self.review(store, guard.thresholds())
    }

    /// Says whether the rule has taken so many steps for the size of its relations that it should be split. If not,
    /// sets the count of steps at which to check again.
    #[cold]
    fn review(&mut self, store: &Store, thresholds: &Thresholds) -> bool {
        if self.steps < thresholds.split_steps {
            self.review_at = thresholds.split_steps;
            return false;
        }
        let relations: HashSet<_> = self.clause.head.iter().chain(&self.clause.body).map(|it| it.relation).collect();
        let rows: usize = relations.into_iter().map(|relation| store.rows(relation).len()).sum();
        let is_wasteful = self.steps > thresholds.split_steps_per_row * rows as u64;
        self.review_at = if is_wasteful { u64::MAX } else { self.steps + self.steps / 4 };
        is_wasteful
    }

    /// Marks the rule as replaced by the rules with the numbers `parts`.
    pub fn replace_by(&mut self, parts: Range<usize>) {
        self.parts = parts;
        self.plans = Vec::new();
    }

    /// Suspends the rule until it is started again. It forgets its join plans, its count of steps, and whether one of
    /// its expressions was ever undefined.
    pub fn reset(&mut self) {
        self.is_held = true;
        self.lacked_value = false;
        self.sizes = PlannedSizes::default();
        self.steps = 0;
    }
}
