//! Reasoning on frozen variables and small databases: assume some facts, see what follows, and take it all back.

use chasekit_engine::{Clause, Engine, Existential, Id, Limit, Meter, NewRows, Pattern, RelationId};

use super::compiled::Rules;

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
pub fn assume(engine: &mut Engine, atoms: &[Pattern], values: &[Id], meter: &mut Meter<'_>) -> Result<(), Limit> {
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

/// An engine with all rules and no facts, on which small databases, the *seeds*, are chased one after another.
///
/// A rule whose conditions were dropped has `conditionsHold()` in their place. No seed has it, so it never fires.
pub(crate) struct SeedChase {
    pub engine: Engine,
    /// The existential rules. The engine reports new triggers as [`NewRows`], whose `watcher` field is the index of
    /// their rule in this list.
    pub tgds: Vec<Existential>,
}

impl SeedChase {
    /// An engine with the clauses of `rules`, each changed by `adapt`.
    pub fn new(rules: &Rules, adapt: impl Fn(&Clause) -> Clause, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        meter.tick(2 * rules.cost())?;
        let mut engine = Engine::with_predicates(&rules.predicates);
        let mut tgds = Vec::new();
        for (rule, clause) in rules.clauses.iter().map(adapt).enumerate() {
            if clause.is_datalog() {
                engine.add_datalog(clause);
            } else {
                tgds.push(Existential::new(rule, clause, tgds.len(), &mut engine));
            }
        }
        Ok(Self { engine, tgds })
    }

    /// Adds the facts of `seed`, runs the Datalog rules to a fixpoint, calls `work`, and then drops all facts again.
    pub fn with_seed<'m, T, E: From<Limit>>(
        &mut self,
        seed: &Facts,
        meter: &mut Meter<'m>,
        work: impl FnOnce(&mut Self, &mut Meter<'m>) -> Result<T, E>,
    ) -> Result<T, E> {
        let snapshot = self.engine.snapshot();
        let loaded = add_facts(&mut self.engine, seed, meter).and_then(|()| self.engine.materialise(meter));
        let result = loaded.map_err(E::from).and_then(|()| work(self, meter));
        self.engine.restore(snapshot);
        result
    }
}

/// The triggers in `deltas`, each as the index of its rule in [`SeedChase::tgds`] and the number of its row.
pub(crate) fn triggers(deltas: impl IntoIterator<Item = NewRows>) -> impl Iterator<Item = (usize, u32)> {
    deltas.into_iter().flat_map(|delta| delta.rows.map(move |row| (delta.watcher as usize, row)))
}
