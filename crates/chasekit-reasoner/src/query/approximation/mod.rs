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

/// The choice of one finite model: which triggers share their nulls. The key of a trigger is its rule, and what the
/// other fields add.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Approximation {
    /// Nulls down to this depth are not shared.
    pub depth: u32,
    /// The key has the depth modulo this number, so that cycles are not too short.
    pub period: u32,
    /// The key has this many of the last rule applications that made the frontier, so that chains do not run into one
    /// another.
    pub history: usize,
    /// Whether the key has the facts that hold of the frontier, so that those of one chain do not flow up another.
    pub by_facts: bool,
    /// Whether the key has the null of depth 1 that the frontier descends from, so that no two of those get a common
    /// descendant.
    pub by_family: bool,
    /// Whether a trigger whose frontier has the nulls of its key takes spare ones, so that no fact repeats a term by
    /// chance.
    pub has_spares: bool,
}

impl Approximation {
    /// Runs `chase`, which has only its input, into a finite model. A rule for which `may_reuse` is false gets new
    /// nulls at any depth.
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

/// What is kept of each null that a rule has made.
#[derive(Clone, Copy)]
struct Null {
    depth: u32,
    /// The number of the null's ancestor of depth 1.
    family: u32,
}

/// Picks the nulls of each rule application, as an [`Approximation`] prescribes.
struct NullReuse<'a> {
    approximation: Approximation,
    may_reuse: &'a [bool],
    first_null: u32,
    nulls: Vec<Null>,
    /// For each null, a hash of the last step that made it, one of the last two, and so on up to [`Approximation::history`].
    histories: Vec<u64>,
    profiles: Option<Profiles>,
    /// The first null for each rule and key.
    by_key: HashMap<(usize, u64), u32>,
}

impl NullReuse<'_> {
    /// A hash of the last `steps` rule applications that made each term of `frontier`.
    fn history(&self, frontier: &[Id], steps: usize) -> u64 {
        let of_term = |id: Id| {
            Some(self.histories[made(id, self.first_null)? * self.approximation.history + steps.checked_sub(1)?])
        };
        frontier.iter().fold(0, |sum, &id| hash((sum, of_term(id).unwrap_or(0))))
    }

    /// The first of the nulls that the current trigger of `rule` shares with the others that have `key`. It is
    /// `next_null` for a new key.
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

    /// Records the new nulls of the current trigger of `rule`. `facts` is the hash of the profiles of its frontier.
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
