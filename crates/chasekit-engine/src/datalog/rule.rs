//! One Datalog rule, with its plans and with what it has cost so far.

use std::ops::Range;

use super::Splitting;
use super::tally::ComputedColumn;
use crate::control::{Guard, Limit, Meter, Thresholds};
use crate::join::{Clause, Goal, Plan, Review, Sizes, Slot, plan};
use crate::store::Store;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Standing {
    /// Its head is what the caller asked for.
    Own,
    /// It fills a hidden relation for another part of its rule.
    Helper,
    /// Its parts have taken its place.
    Retired,
}

#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub clause: Clause,
    pub standing: Standing,
    /// The numbers of the rules that have taken its place.
    pub parts: Range<usize>,
    /// Whether it has to wait.
    pub is_held: bool,
    /// Whether one of its formulas has had no value.
    pub lacked_value: bool,
    pub computed_columns: Box<[ComputedColumn]>,
    /// The variables of the head.
    pub needed: Vec<Slot>,
    /// The steps that it has taken to do [without indexes](super::few).
    pub sought_steps: u64,
    sizes: Sizes,
    /// For each body atom, the plan that starts from its delta.
    starts: Vec<Option<Box<Start>>>,
    steps: u64,
    /// The number of steps at which to ask again whether the rule is wasteful.
    review_at: u64,
}

/// A plan, and how it has fared.
#[derive(Clone, Debug)]
pub(super) struct Start {
    pub plan: Plan,
    rows: u64,
    steps: u64,
}

impl Start {
    #[cold]
    fn new(
        clause: &Clause,
        needed: &[Slot],
        atom: usize,
        store: &mut Store,
        meter: &mut Meter<'_>,
    ) -> Result<Box<Self>, Limit> {
        let unless = clause.head.first().filter(|_| clause.head.len() == 1);
        let plan = plan(Goal { needed, delta: Some(atom), unless, ..Goal::of_body(clause) }, store, meter)?;
        Ok(Box::new(Self { rows: 1, steps: plan.cost as u64, plan }))
    }

    /// About how many steps a row of the delta takes. The planner's estimate counts as one such row.
    #[inline]
    pub fn cost(&self) -> usize {
        (self.steps / self.rows).max(1) as usize
    }
}

impl Rule {
    pub fn new(clause: Clause, standing: Standing, splitting: Splitting) -> Self {
        Self {
            needed: clause.variables_of(&clause.head),
            standing,
            parts: 0..0,
            is_held: false,
            lacked_value: false,
            computed_columns: ComputedColumn::all_of(&clause).into(),
            sizes: Sizes::default(),
            starts: Vec::new(),
            review_at: if splitting == Splitting::Never { u64::MAX } else { 0 },
            steps: 0,
            sought_steps: 0,
            clause,
        }
    }

    /// Whether the head has no variable, so that one match is all it takes.
    #[inline]
    pub fn is_boolean(&self) -> bool {
        self.needed.is_empty()
    }

    /// Whether the body can have a match now. Drops the plans if the relations have outgrown them.
    #[inline]
    pub fn may_match(&mut self, store: &Store) -> bool {
        if self.standing == Standing::Retired || self.is_held {
            return false;
        }
        let review = self.sizes.review(&self.clause.body, store);
        if review == Review::Outgrown {
            self.starts.clear();
            self.starts.resize_with(self.clause.body.len(), || None);
        }
        review != Review::NoMatch
    }

    /// The plan from a body atom, which is made if need be. Ask [`may_match`](Self::may_match) first.
    #[inline(always)]
    pub fn prepare(&mut self, atom: usize, store: &mut Store, meter: &mut Meter<'_>) -> Result<&Start, Limit> {
        Ok(match &mut self.starts[atom] {
            Some(start) => start,
            none => none.insert(Start::new(&self.clause, &self.needed, atom, store, meter)?),
        })
    }

    /// The plan from a body atom, once it is [prepared](Self::prepare).
    #[inline]
    pub fn plan(&self, atom: usize) -> Option<&Plan> {
        self.starts[atom].as_ref().map(|start| &start.plan)
    }

    /// Books the steps that some rows of a delta took, and says whether the rule has just turned out wasteful.
    #[inline]
    pub fn book(&mut self, atom: usize, rows: usize, steps: u64, store: &Store, guard: &Guard) -> bool {
        if let Some(start) = &mut self.starts[atom] {
            start.rows += rows as u64;
            start.steps += steps;
        }
        self.steps += steps;
        self.steps >= self.review_at && self.review(store, guard.thresholds())
    }

    #[cold]
    fn review(&mut self, store: &Store, thresholds: &Thresholds) -> bool {
        if self.steps < thresholds.split_steps {
            self.review_at = thresholds.split_steps;
            return false;
        }
        let mut relations: Vec<_> =
            self.clause.head.iter().chain(&self.clause.body).map(|atom| atom.relation).collect();
        relations.sort_unstable();
        relations.dedup();
        let rows: usize = relations.into_iter().map(|relation| store.rows(relation).len()).sum();
        let is_wasteful = self.steps > thresholds.split_steps_per_row * rows as u64;
        self.review_at = if is_wasteful { u64::MAX } else { self.steps + self.steps / 4 };
        is_wasteful
    }

    /// Gives way to the parts.
    pub fn retire(&mut self, parts: Range<usize>) {
        self.standing = Standing::Retired;
        self.parts = parts;
        self.starts = Vec::new();
    }

    /// Holds the rule, and forgets how it has fared.
    pub fn reset(&mut self) {
        self.is_held = true;
        self.lacked_value = false;
        self.sizes = Sizes::default();
        self.steps = 0;
    }
}
