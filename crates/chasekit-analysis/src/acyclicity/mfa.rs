//! Model-faithful acyclicity (MFA; Cuenca Grau et al.), its restricted form (RMFA; Carral, Dragoste and Krötzsch), and
//! their use on some components only.
//!
//! All three run one abstract chase, into which every real chase maps. It starts from the critical instance, and names
//! each null by its rule and frontier. If it ends, real nulls nest no deeper than its own, so they are finitely many.

use chasekit_engine::{Clause, Engine, Id, Limit, Meter, Rows};
use chasekit_syntax::value::Tag;
use foldhash::HashSet;
use indexmap::IndexSet;

use super::blocking::RmfaBlocker;
use super::nulls::Nulls;
use crate::graph::Graph;
use crate::rules::Rules;

/// The most facts in a critical instance. Above that, constants of the rules are mapped to `*`, which loses only
/// precision.
const MOST_CRITICAL_FACTS: u64 = 200_000;

/// The settings of an abstract chase, which choose between MFA, RMFA and bounded nesting.
#[derive(Clone, Copy)]
pub(crate) struct Abstraction<'a> {
    /// Whether to leave out triggers that are satisfied in every Datalog-first chase.
    pub blocking: bool,
    /// How often a rule may occur on one branch of a null before the attempt is given up.
    pub nesting: u8,
    /// Tells the rules, by index, whose existential variables get one null each in all. The chase proves nothing about
    /// cycles through those rules.
    pub is_summarised: &'a dyn Fn(usize) -> bool,
}

/// Runs the abstract chase, and returns the most times that a rule occurs on one branch of a null. `None` if that
/// exceeds the `nesting` of `abstraction`.
pub(crate) fn bounded_nesting(
    rules: &Rules,
    graph: &Graph,
    abstraction: Abstraction<'_>,
    meter: &mut Meter<'_>,
) -> Result<Option<u8>, Limit> {
    let star = rules.constants().intern(Tag::Label, "*")?;
    let constants = distinguished_constants(rules);
    let adapt = |clause: &Clause| Clause {
        constants: clause.constants.iter().map(|id| if constants.contains(id) { *id } else { star }).collect(),
        // Whether a trigger is blocked can depend on all of its match.
        frontier: if abstraction.blocking { clause.universals } else { clause.frontier },
        ..clause.clone()
    };
    let (mut engine, mut existentials) = rules.engine(adapt, meter)?;
    let domain: Vec<Id> = constants.iter().copied().chain([star]).collect();
    add_critical_instance(&mut engine, &domain, meter)?;
    let mut blocker = abstraction.blocking.then(|| RmfaBlocker::new(rules, star, meter)).transpose()?;

    let cycles = graph.cycle_of_rules();
    let mut nulls = Nulls::default();
    let mut deepest = 0;
    let mut applied: HashSet<(usize, Box<[Id]>)> = HashSet::default();
    // The newest trigger goes first, so that a nesting without end shows before the chase has grown wide.
    let mut agenda = Vec::new();
    loop {
        engine.materialise(meter)?;
        agenda.extend(engine.take_new_rows());
        let Some(waiting) = agenda.last_mut() else { return Ok(Some(deepest)) };
        let Some(row) = waiting.rows.next_back() else {
            agenda.pop();
            continue;
        };
        let existential = &mut existentials[waiting.watcher as usize];
        existential.select(row, &engine);
        let rule = existential.rule;
        let clause = &rules.clauses[existential.rule];
        let frontier: Box<[Id]> = existential.frontier()[..clause.frontier].into();
        meter.tick(32)?;
        if applied.contains(&(rule, frontier.clone()))
            || blocker.as_mut().map_or(Ok(false), |it| it.blocks(rule, existential.frontier(), &nulls, meter))?
        {
            continue;
        }
        applied.insert((rule, frontier.clone()));
        // A summarised rule has one name, and so the same nulls, for all frontiers.
        let frontier = if (abstraction.is_summarised)(rule) { Box::default() } else { frontier };
        let nesting = nulls.nesting(rule, &frontier, &cycles);
        deepest = nesting.iter().map(|&(_, count)| count).fold(deepest, u8::max);
        if deepest > abstraction.nesting {
            return Ok(None);
        }
        meter.tick(32 + 4 * nesting.len())?;
        meter.guard().measured_rest(0, applied.len() * (256 + 16 * nesting.len()))?;
        existential.apply(nulls.name(rule, clause, frontier, nesting), &mut engine, meter)?;
    }
}

/// The constants that the abstract chase keeps apart from `*`: all in the rules, or those in bodies, or none. It is the
/// first of these choices for which the critical instance is small enough.
fn distinguished_constants(rules: &Rules) -> IndexSet<Id> {
    let all: IndexSet<Id> = rules.clauses.iter().flat_map(|clause| &clause.constants).copied().collect();
    let atoms = rules.clauses.iter().flat_map(|clause| clause.body.iter().map(move |atom| (clause, atom)));
    let in_bodies = atoms.flat_map(|(clause, atom)| atom.slots.iter().filter_map(|&it| clause.constant(it))).collect();
    let fits = |constants: &IndexSet<Id>| {
        let arities = rules.relations().map(|(.., arity)| arity);
        let sizes = arities.map(|arity| (constants.len() as u64 + 1).saturating_pow(arity as u32));
        sizes.fold(0, u64::saturating_add) <= MOST_CRITICAL_FACTS
    };
    [all, in_bodies].into_iter().find(fits).unwrap_or_default()
}

/// Adds the critical instance to `engine`: every fact over the constants in `domain`.
fn add_critical_instance(engine: &mut Engine, domain: &[Id], meter: &mut Meter<'_>) -> Result<(), Limit> {
    for relation in engine.predicates().map(|(_, relation)| relation).collect::<Vec<_>>() {
        let arity = engine.store().rows(relation).arity();
        let mut rows = Rows::new(arity);
        for number in 0..domain.len().pow(arity as u32) {
            rows.push((0..arity as u32).map(|column| domain[number / domain.len().pow(column) % domain.len()]));
        }
        engine.extend(relation, &rows, meter)?;
    }
    Ok(())
}
