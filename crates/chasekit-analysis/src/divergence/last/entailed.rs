//! Conjunctive queries that hold in every model of the database and of the history of one application.
//!
//! A few generations of a chase on the frozen history give such queries. Each is the head of one of its triggers, with
//! the atoms that brought in the other nulls of that head. The terms of the application stay fixed, and all other nulls
//! become existential variables.

use chasekit_engine::{Engine, Existential, Id, Limit, Meter, NewRows, Pattern, Slot};
use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;

use crate::budget::Abort;
use crate::rules::{Facts, Rules, SeedChase, add_facts, ground, hypothetically, triggers};
use crate::symbolic::{History, Kinds, Reasoner, Scope, Term, TermId, Tuple, Unifier, in_joining_order};

/// The most atoms in an [`EntailedQuery`]. A query with fewer atoms is still entailed, so dropping the rest is sound,
/// and only proves less.
const MOST_ATOMS: usize = 16;
/// The most *young* triggers that [`QueryFinder`] applies per generation, when it chases on from a given rule
/// application to find queries that must hold after it. A trigger is young if its frontier has a null of that
/// application, or a descendant of one.
const MOST_YOUNG: usize = 12;
/// The most *old* triggers that [`QueryFinder`] applies per generation, when it chases on from a given rule
/// application. A trigger is old if its frontier has no null of that application, nor a descendant of one. It gives no
/// query, but a later trigger may need its facts.
const MOST_OLD: usize = 6;

/// What a register of an [`EntailedQuery`] stands for.
enum Register {
    /// A term of the rule application that the query is about: one of its nulls, or a subterm of such a null's Skolem
    /// term. The number is the term's index in the application's [`Tuple`].
    Term(TermId),
    Constant(Id),
    /// An existential variable of the query.
    Free,
}

/// A conjunctive query that must hold at the end of any finite chase with a given rule application. It holds in every
/// model of the rules, the database, and the bodies and heads of that application and of those that made its frontier.
pub(super) struct EntailedQuery {
    atoms: Vec<Pattern>,
    registers: Vec<Register>,
}

impl EntailedQuery {
    /// Turns `facts` into a query about the rule application whose history is `history`. Constants stay, as do the
    /// application's own terms (`history.values`). All other nulls become existential variables.
    fn new(facts: Facts, history: &History) -> Self {
        let mut values: IndexSet<Id> = IndexSet::new();
        let mut slots = |row: Vec<Id>| row.into_iter().map(|id| values.insert_full(id).0 as Slot).collect();
        let atoms: Vec<_> = facts.into_iter().map(|(relation, row)| Pattern { relation, slots: slots(row) }).collect();
        let register = |id: Id| match history.values.iter().position(|&value| value == id) {
            _ if !id.is_null() => Register::Constant(id),
            Some(index) => Register::Term(index as TermId),
            None => Register::Free,
        };
        let registers: Vec<Register> = values.into_iter().map(register).collect();
        let is_open = registers.iter().map(|it| matches!(it, Register::Free)).collect();
        Self { atoms: in_joining_order(atoms.iter().collect(), is_open).into_iter().cloned().collect(), registers }
    }

    /// Matches the query against the facts in `scope`, which may have variables. `application` is the rule application
    /// that the query is about, as the Skolem terms of its nulls, which may have variables too. Returns `None` if the
    /// query holds for all their values, and otherwise the most general instances of `application` for which it holds.
    pub fn satisfied_only_by(
        &self,
        application: &Tuple,
        scope: Scope<'_>,
        reasoner: &Reasoner<'_>,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Vec<Tuple>>, Abort> {
        let mut unifier = Unifier::default();
        let nulls = unifier.add_tuple(application, meter)?;
        let register = |register: &Register| match *register {
            Register::Term(index) => index,
            Register::Constant(id) => unifier.add(Term::constant(id)),
            Register::Free => unifier.add(Term::variable(Kinds::ANY)),
        };
        let registers: Vec<TermId> = self.registers.iter().map(register).collect();
        let atoms: Vec<&Pattern> = self.atoms.iter().collect();
        let mut instances: Vec<Tuple> = Vec::new();
        let holds = scope.matches(&atoms, &registers, &mut unifier, meter, &mut |unifier, meter| {
            let instance = reasoner.tuple(unifier, nulls.iter().copied());
            meter.tick(instance.steps() + 2 * instances.len())?;
            let is_whole = instance.covers(application);
            if !instances.iter().any(|known| known.covers(&instance)) {
                instances.push(instance);
            }
            Ok(is_whole)
        })?;
        Ok((!holds).then_some(instances))
    }
}

/// Records which atoms each null first appeared in, while [`QueryFinder`] chases on from a given rule application. A
/// query that mentions the null takes those atoms along. The terms of the given application have no entry, as they are
/// not variables of the query.
#[derive(Default)]
struct Origins {
    /// The atoms that each rule application of the chase has added, in order. For an application that was only assumed,
    /// as part of a history, that is its body and its head.
    atoms: Vec<Facts>,
    /// For each null, the index of the rule application with whose atoms it first appeared.
    of_nulls: HashMap<Id, usize>,
    /// The nulls of the rule application from which the chase started, and those that descend from them.
    young: HashSet<Id>,
}

impl Origins {
    fn of(application: &Tuple, history: &History, rules: &Rules) -> Self {
        let mut origins = Self::default();
        origins.young.extend(history.values_at(&application.columns));
        for made in &history.applications {
            let clause = &rules.clauses[made.rule];
            let free =
                made.registers[clause.frontier..clause.variables()].iter().filter(|id| !history.values.contains(id));
            origins.add(made.facts(rules), free.copied());
        }
        origins
    }

    fn add(&mut self, atoms: Facts, nulls: impl Iterator<Item = Id>) {
        self.of_nulls.extend(nulls.map(|null| (null, self.atoms.len())));
        self.atoms.push(atoms);
    }

    /// Collects the atoms for a query: those of the latest rule application, then those that introduced their nulls,
    /// and so on breadth-first, up to [`MOST_ATOMS`].
    fn behind_last(&self) -> Facts {
        let mut origins = IndexSet::from([self.atoms.len() - 1]);
        let mut facts = Facts::new();
        let mut done = 0;
        while done < origins.len() && facts.len() < MOST_ATOMS {
            let origin = origins[done];
            done += 1;
            origins.extend(self.atoms[origin].iter().flat_map(|(_, row)| row).filter_map(|id| self.of_nulls.get(id)));
            facts.extend(self.atoms[origin].iter().cloned());
        }
        facts.truncate(MOST_ATOMS);
        facts
    }
}

/// Finds and caches conjunctive queries that must hold in any model in which a given rule application has happened. It
/// gets them from a short chase, on an engine that holds the database.
pub(super) struct QueryFinder<'a> {
    rules: &'a Rules,
    chase: &'a mut SeedChase,
    /// The triggers of the existential rules on the database, before any such rule is applied.
    first_triggers: Vec<NewRows>,
    known: HashMap<(Tuple, usize), Vec<EntailedQuery>>,
}

impl<'a> QueryFinder<'a> {
    pub fn new(rules: &'a Rules, chase: &'a mut SeedChase) -> Self {
        Self { rules, first_triggers: chase.engine.take_new_rows().collect(), chase, known: HashMap::default() }
    }

    /// Returns queries that hold in every model in which the rule application `application` has happened. They come
    /// from a chase, `generations` long, of the database plus the body and head of that application, of those that made
    /// the nulls in its frontier, and so on.
    ///
    /// `application` is given as the Skolem terms of the nulls that it makes. If it is the empty tuple, the queries
    /// follow from the rules and the database alone.
    pub fn entailed_by(
        &mut self,
        application: &Tuple,
        generations: usize,
        meter: &mut Meter<'_>,
    ) -> Result<&[EntailedQuery], Limit> {
        let key = (application.clone(), generations);
        meter.tick(application.steps())?;
        if self.known.contains_key(&key) {
            return Ok(&self.known[&key]);
        }
        let SeedChase { engine, tgds } = self.chase;
        let mut history = History::of(application, self.rules);
        let mut origins = Origins::of(application, &history, self.rules);
        let mut queries = Vec::new();
        let mut agenda = self.first_triggers.clone();
        hypothetically(engine, |engine| {
            history.assume(engine, self.rules, meter)?;
            for _ in 0..generations {
                engine.materialise(meter)?;
                // The triggers that the history brings go before those of the database alone.
                agenda.splice(0..0, engine.take_new_rows());
                let is_young = |frontier: &[Id]| {
                    application.columns.is_empty() || frontier.iter().any(|id| origins.young.contains(id))
                };
                for trigger in generation(&mut agenda, tgds, is_young, engine, meter)? {
                    let clause = &self.rules.clauses[trigger.rule];
                    let registers = history.registers(trigger.rule, &trigger.frontier, self.rules);
                    let head = ground(&clause.head, &registers);
                    add_facts(engine, &head, meter)?;
                    origins.add(head, registers[clause.existentials()].iter().copied());
                    if trigger.is_young {
                        origins.young.extend(&registers[clause.existentials()]);
                        let facts = origins.behind_last();
                        meter.tick(32 * facts.len())?;
                        queries.push(EntailedQuery::new(facts, &history));
                    }
                }
            }
            Ok(&self.known.entry(key).or_insert(queries)[..])
        })
    }
}

/// A trigger in the short chase that [`QueryFinder`] runs from a given rule application. It is *young* if its frontier
/// has a null of that application, or a descendant of one. Only young triggers give queries.
struct Trigger {
    rule: usize,
    frontier: Vec<Id>,
    is_young: bool,
}

/// Empties `agenda`, and returns its first few unsatisfied triggers: up to [`MOST_YOUNG`] whose frontier `is_young`
/// accepts, and up to [`MOST_OLD`] others.
fn generation(
    agenda: &mut Vec<NewRows>,
    tgds: &mut [Existential],
    is_young: impl Fn(&[Id]) -> bool,
    engine: &mut Engine,
    meter: &mut Meter<'_>,
) -> Result<Vec<Trigger>, Limit> {
    let mut found = Vec::new();
    let mut young_left = MOST_YOUNG;
    let mut old_left = MOST_OLD;
    for (index, row) in triggers(agenda.drain(..)) {
        let rule = &mut tgds[index];
        rule.select(row, engine);
        meter.tick(4)?;
        let is_young = is_young(rule.frontier());
        let left = if is_young { &mut young_left } else { &mut old_left };
        if *left > 0 && !rule.is_satisfied(engine, meter)? {
            *left -= 1;
            found.push(Trigger { rule: rule.rule, frontier: rule.frontier().to_vec(), is_young });
        }
    }
    Ok(found)
}
