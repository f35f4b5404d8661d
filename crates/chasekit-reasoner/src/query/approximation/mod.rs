//! A finite over-approximation of the chase: a chase that reuses nulls, and so ends in a finite model.
//!
//! The *depth* of a null is one more than that of the deepest term in its frontier, and that of the input is 0. Down to
//! the depth of an [`Approximation`], each trigger gets new nulls. Past it, triggers with the same *key* share theirs.
//!
//! For `next(?y, !z) :- next(?x, ?y)` on `next(a, b)`, at depth 1:
//!
//! | Trigger | Key, with a period of 1 | Adds | Key, with a period of 2 | Adds |
//! |---|---|---|---|---|
//! | `b` | | `next(b, _:0)` | | `next(b, _:0)` |
//! | `_:0` | The rule | `next(_:0, _:1)` | The rule, and even | `next(_:0, _:1)` |
//! | `_:1` | The same | `next(_:1, _:1)` | The rule, and odd | `next(_:1, _:2)` |
//! | `_:2` | | | The rule, and even | `next(_:2, _:1)` |
//!
//! The second model shows that `next(?x, ?x)` does not follow.
//!
//! Whatever the keys are, each application satisfies its trigger, so a run that ends has made a model. That is why a
//! key can be a hash. Keys only decide how large the model gets, and how many answers it has that are not certain.

mod profiles;

use chasekit_engine::{Chase, Engine, Existential, Id, Limit, Meter, Reuse};
use foldhash::HashMap;

use profiles::{Profiles, hash, made};

/// Settings for a chase that reuses nulls, and so ends in a finite model. Once nulls would be nested deeper than some
/// bound, a trigger takes those of an earlier trigger of the same rule. The settings say how alike the two must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Approximation {
    /// The nesting depth up to which each trigger gets new nulls. A null is one deeper than the deepest term of its
    /// frontier, and the input has depth 0.
    pub depth: u32,
    /// Triggers share nulls only if the nesting depths of those nulls are equal modulo this number. With 2, an endless
    /// chain of `next` facts closes into a cycle of length 2 instead of a loop `next(_:1, _:1)`.
    pub period: u32,
    /// Two triggers share nulls only if the nulls in their frontiers were made by the same rules, and so were the nulls
    /// that those were made from, for this many levels. That keeps chains of different origin from being joined.
    pub history: usize,
    /// Whether two triggers share nulls only if their frontier terms are in the same facts, up to the choice of other
    /// nulls: `p(_:1, _:5)` for `_:1` is like `p(_:2, _:7)` for `_:2`. That keeps unlike chains of nulls from being
    /// joined.
    pub by_facts: bool,
    /// Whether two triggers share nulls only if their frontiers descend from the same root, which is a null that a rule
    /// made from input terms alone. The chains of nulls below two roots then stay apart.
    pub by_family: bool,
    /// Whether a trigger avoids reusing a null that is in its own frontier, and takes another shared set of nulls
    /// instead. That avoids facts such as `next(_:1, _:1)`, which repeat a term only because of the reuse.
    pub has_spares: bool,
}

impl Approximation {
    /// Runs `chase`, which must have only its input, and reuses nulls so that it ends in a finite model. `may_reuse`
    /// has an entry for each rule, and a rule whose entry is false gets new nulls at any depth.
    pub(super) fn run(self, chase: &mut Chase, may_reuse: &[bool], meter: &mut Meter<'_>) -> Result<(), Limit> {
        let first_null = chase.database().next_null();
        let mut reuse = NullReuse {
            approximation: self,
            may_reuse,
            first_null,
            nulls: Vec::new(),
            histories: Vec::new(),
            profiles: self.by_facts.then(|| Profiles::new(chase.database_mut().engine_mut(), first_null)),
            by_key: HashMap::default(),
        };
        chase.run_with(Some(&mut reuse), meter.guard().most_nulls(), meter)
    }
}

/// Where a null that a rule has made lies in the forest of nulls: how deeply it is nested, and below which root. A
/// null's parent is the deepest null in the frontier that it was made for.
#[derive(Clone, Copy)]
struct Null {
    depth: u32,
    /// The number of the root that this null descends from, by way of the deepest null of each frontier. A root is a
    /// null that was made from input terms alone. If a trigger makes several roots, the first stands for all.
    family: u32,
}

/// Decides for each trigger whether it gets new nulls or reuses those of an earlier trigger, as an [`Approximation`]
/// prescribes.
struct NullReuse<'a> {
    approximation: Approximation,
    may_reuse: &'a [bool],
    first_null: u32,
    nulls: Vec<Null>,
    /// Hashes of how each null was made, so that only triggers whose frontiers were made alike share nulls. Each null
    /// has [`Approximation::history`] consecutive entries. The first covers the rule that made it, the second also the
    /// rules that made that rule's frontier, and so on.
    histories: Vec<u64>,
    profiles: Option<Profiles>,
    /// The nulls to reuse. It maps the index of a rule and a hash, which is equal for triggers that are to share their
    /// nulls, to the number of the first of those nulls. The others follow it consecutively.
    by_key: HashMap<(usize, u64), u32>,
}

impl NullReuse<'_> {
    /// A hash of how the nulls in `frontier` were made: by which rules, from nulls that were made by which rules, and
    /// so on for `steps` levels. Input terms all count alike.
    fn history(&self, frontier: &[Id], steps: usize) -> u64 {
        let of_term = |id: Id| {
            Some(self.histories[made(id, self.first_null)? * self.approximation.history + steps.checked_sub(1)?])
        };
        frontier.iter().fold(0, |sum, &id| hash((sum, of_term(id).unwrap_or(0))))
    }

    /// Returns the number of the first of the nulls that all triggers of `rule` with the hash `key` share. For a new
    /// key that is `next_null`, the first unused number. If [`Approximation::has_spares`] is set and one of the nulls
    /// is in the trigger's own frontier, it tries `key + 1`, and so on.
    fn nulls_of_key(&mut self, rule: &Existential, mut key: u64, next_null: u32) -> u32 {
        let count = rule.clause.existentials().len() as u32;
        loop {
            let first_null = *self.by_key.entry((rule.rule, key)).or_insert(next_null);
            let is_own = |id: &Id| id.null_number().is_some_and(|it| (first_null..first_null + count).contains(&it));
            // Each term of the frontier rules out one spare at most, so there are finitely many.
            if !(self.approximation.has_spares && rule.frontier().iter().any(is_own)) {
                return first_null;
            }
            key = key.wrapping_add(1);
        }
    }

    /// Records the new nulls that `rule` is about to make, one for each existential variable. `null` is their nesting
    /// depth and their root. A hash of how they were made is stored too, which covers `facts`: a hash of the facts
    /// about the trigger's frontier, or 0 if those are not tracked.
    fn add(&mut self, null: Null, rule: &Existential, facts: u64) {
        for variable in rule.clause.existentials() {
            self.nulls.push(null);
            for earlier in 0..self.approximation.history {
                self.histories.push(hash((rule.rule, variable, facts, self.history(rule.frontier(), earlier))));
            }
        }
    }
}

impl Reuse for NullReuse<'_> {
    fn first_null(
        &mut self,
        rule: &Existential,
        next_null: u32,
        engine: &mut Engine,
        meter: &mut Meter<'_>,
    ) -> Result<Option<u32>, Limit> {
        let frontier = rule.frontier();
        meter.tick((1 + frontier.len()) * (1 + self.approximation.history))?;
        let parents = frontier.iter().filter_map(|&id| Some(self.nulls[made(id, self.first_null)?]));
        let null = match parents.max_by_key(|parent| parent.depth) {
            Some(parent) => Null { depth: parent.depth + 1, ..parent },
            None => Null { depth: 1, family: next_null },
        };
        let facts = self.profiles.as_mut().map_or(Ok(0), |profiles| profiles.of(frontier, engine, meter))?;
        if null.depth > self.approximation.depth && self.may_reuse[rule.rule] {
            let family = (self.approximation.by_family && null.depth > 1).then_some(null.family);
            let history = self.history(frontier, self.approximation.history);
            let key = hash((null.depth % self.approximation.period, history, facts, family));
            let first_null = self.nulls_of_key(rule, key, next_null);
            if first_null != next_null {
                return Ok(Some(first_null));
            }
        }
        self.add(null, rule, facts);
        Ok(None)
    }

    fn bytes(&self) -> usize {
        size_of_val(self.nulls.as_slice())
            + size_of_val(self.histories.as_slice())
            + self.by_key.capacity() * size_of::<((usize, u64), u32)>()
            + self.profiles.as_ref().map_or(0, Profiles::bytes)
    }
}
