//! Reasoning on frozen variables: assume some atoms, see what follows, and take it all back.

use chasekit_engine::{Engine, Id, Limit, Meter, Pattern, RelationId};

/// A small database, as a list of facts that are each a relation and a row.
pub(crate) type Facts = Vec<(RelationId, Vec<Id>)>;

/// The facts that `atoms` become when their registers have the values `registers`.
pub(crate) fn ground<'a>(atoms: impl IntoIterator<Item = &'a Pattern>, registers: &[Id]) -> Facts {
    atoms.into_iter().map(|atom| (atom.relation, atom.row(registers).collect())).collect()
}

pub(crate) fn add_facts(engine: &mut Engine, facts: &Facts, meter: &mut Meter<'_>) -> Result<(), Limit> {
    for (relation, row) in facts {
        engine.insert(*relation, row.iter().copied());
    }
    meter.tick(16 * facts.len())
}

/// Adds to `engine` the facts that `atoms` become when their registers have the given `values`.
pub(crate) fn assume(
    engine: &mut Engine,
    atoms: &[Pattern],
    values: &[Id],
    meter: &mut Meter<'_>,
) -> Result<(), Limit> {
    for atom in atoms {
        engine.insert(atom.relation, atom.row(values));
    }
    meter.tick(atoms.iter().map(|atom| 12 + 3 * atom.slots.len()).sum())
}

/// Runs `work` on `engine`, and then drops the facts that it added, whether it succeeded or not.
pub(crate) fn hypothetically<T>(engine: &mut Engine, work: impl FnOnce(&mut Engine) -> T) -> T {
    let snapshot = engine.snapshot();
    let result = work(engine);
    engine.restore(snapshot);
    result
}

/// A source of fresh nulls. It holds the number of the next one.
#[derive(Debug, Default)]
pub(crate) struct Fresh(pub u32);

impl Fresh {
    pub fn next(&mut self) -> Id {
        self.0 += 1;
        Id::null(self.0 - 1)
    }
}
