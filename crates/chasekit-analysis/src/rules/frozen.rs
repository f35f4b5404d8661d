//! Reasoning on frozen variables: assume some atoms, see what follows, and take it all back.

use chasekit_engine::{Engine, Id, Limit, Meter, Pattern, RelationId};

/// A small database.
pub(crate) type Facts = Vec<(RelationId, Vec<Id>)>;

/// The facts that atoms are under an assignment.
pub(crate) fn ground<'a>(atoms: impl IntoIterator<Item = &'a Pattern>, registers: &[Id]) -> Facts {
    atoms.into_iter().map(|atom| (atom.relation, atom.row(registers).collect())).collect()
}

pub(crate) fn add_facts(engine: &mut Engine, facts: &Facts, meter: &mut Meter<'_>) -> Result<(), Limit> {
    facts.iter().for_each(|(relation, row)| _ = engine.store.insert(*relation, row.iter().copied()));
    meter.tick(16 * facts.len())
}

/// Adds `atoms` under an assignment.
pub(crate) fn assume(
    engine: &mut Engine,
    atoms: &[Pattern],
    registers: &[Id],
    meter: &mut Meter<'_>,
) -> Result<(), Limit> {
    atoms.iter().for_each(|atom| _ = engine.store.insert(atom.relation, atom.row(registers)));
    meter.tick(atoms.iter().map(|atom| 12 + 3 * atom.slots.len()).sum())
}

/// Runs `work`, and then drops whatever it added, whether it succeeded or not.
pub(crate) fn hypothetically<T>(engine: &mut Engine, work: impl FnOnce(&mut Engine) -> T) -> T {
    let mark = engine.mark();
    let result = work(engine);
    engine.rollback(mark);
    result
}

/// A source of nulls.
#[derive(Debug, Default)]
pub(crate) struct Fresh(pub u32);

impl Fresh {
    pub fn next(&mut self) -> Id {
        self.0 += 1;
        Id::null(self.0 - 1)
    }
}
