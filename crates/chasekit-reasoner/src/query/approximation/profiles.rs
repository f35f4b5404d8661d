//! What holds of each null, whichever other nulls it holds with.
//!
//! The *profile* of `_:1` in `next(_:0, _:1)`, `next(_:2, _:1)` and `at(_:1, s)` is the set of `next(other, self)` and
//! `at(self, s)`. Over finitely many constants there are finitely many profiles.

use std::hash::{BuildHasher, Hash};

use chasekit_engine::{Cursor, Engine, Id, Limit, Meter, RelationId};
use foldhash::HashSet;
use foldhash::quality::FixedState;

/// A hash of `value` that is the same on every run, so that the finite model is too.
pub(super) fn hash(value: impl Hash) -> u64 {
    FixedState::default().hash_one(value)
}

/// Returns the index of `id` among the nulls that rules have made, whose numbers start at `first_null`. It is `None`
/// for a constant or a null of the input.
pub(super) fn made(id: Id, first_null: u32) -> Option<usize> {
    Some(id.null_number()?.checked_sub(first_null)? as usize)
}

/// An argument of a fact, classified relative to one null that a rule has made: that null itself, any other such null,
/// or a particular constant or null of the input. For `_:1`, the fact `p(_:1, _:2, a)` has `Itself`, `OtherNull` and
/// `Input(a)`.
#[derive(Hash)]
enum Seen {
    Itself,
    OtherNull,
    Input(Id),
}

/// Tracks the *profile* of each null that a rule has made: the set of facts that have the null, with all other such
/// nulls made anonymous. For `_:1`, both `next(_:0, _:1)` and `next(_:2, _:1)` count as `next(other, self)`.
pub(super) struct Profiles {
    cursor: Cursor,
    first_null: u32,
    /// For each null that a rule has made, a fingerprint of the facts that it is in: the sum of their distinct hashes.
    /// The hashes do not tell other such nulls apart, so `next(_:0, _:1)` and `next(_:2, _:1)` count once for `_:1`.
    sums: Vec<u64>,
    /// The pairs of a null's index and the hash of a fact with that null that have been seen. They keep a hash from
    /// being counted twice in the null's fingerprint.
    members: HashSet<(usize, u64)>,
}

impl Profiles {
    pub fn new(engine: &mut Engine, first_null: u32) -> Self {
        let cursor = engine.add_cursor();
        let relations: Vec<RelationId> = engine.predicates().map(|(_, relation)| relation).collect();
        for relation in relations {
            engine.follow(cursor, relation);
        }
        Self { cursor, first_null, sums: Vec::new(), members: HashSet::default() }
    }

    /// Returns a hash that is equal for frontiers that look alike. They have the same constants and input nulls at the
    /// same places, and repeat terms alike. Their other nulls are in the same facts, up to the choice of other such
    /// nulls.
    pub fn of(&mut self, frontier: &[Id], engine: &mut Engine, meter: &mut Meter<'_>) -> Result<u64, Limit> {
        self.catch_up(engine, meter)?;
        let of_term = |id: Id| match made(id, self.first_null) {
            Some(null) => hash((self.sums.get(null), frontier.iter().position(|&other| other == id))),
            None => hash(id),
        };
        Ok(frontier.iter().fold(0, |sum, &id| hash((sum, of_term(id)))))
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.sums.as_slice()) + self.members.capacity() * size_of::<(usize, u64)>()
    }

    fn catch_up(&mut self, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        while let Some(delta) = engine.next_delta(self.cursor) {
            for row in delta.rows.map(|number| engine.store().rows(delta.relation).row(number)) {
                meter.tick(1 + row.len() * row.len())?;
                for &id in row {
                    self.add(id, delta.relation, row);
                }
            }
        }
        Ok(())
    }

    fn add(&mut self, id: Id, relation: RelationId, row: &[Id]) {
        let Some(null) = made(id, self.first_null) else { return };
        let seen = |other: Id| match made(other, self.first_null) {
            _ if other == id => Seen::Itself,
            Some(_) => Seen::OtherNull,
            None => Seen::Input(other),
        };
        let member = row.iter().fold(hash(relation), |sum, &other| hash((sum, seen(other))));
        if self.members.insert((null, member)) {
            self.sums.resize(self.sums.len().max(null + 1), 0);
            self.sums[null] = self.sums[null].wrapping_add(member);
        }
    }
}
