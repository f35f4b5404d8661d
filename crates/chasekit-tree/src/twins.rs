//! Refuses *twins*, equal values that are different terms such as `10` and `10.0`, where the rules could join them.
//!
//! The ordinary chase looks for a match that it has missed. A tree chase keeps too few facts for that. So it goes by
//! classes of positions: two are in one class if some variable of a rule is at both.

use chasekit_diagnostic::Span;
use chasekit_engine::{Engine, Id, Meter, Rows, Stop};
use chasekit_plan::{FlatRule, RuleSet};
use chasekit_syntax::Term;
use chasekit_value::encode;
use indexmap::{IndexMap, IndexSet};
use petgraph::unionfind::UnionFind;

/// Fails if a class of positions that is joined has twins, in the input that `engine` holds or among the constants of `set`
/// and `query`.
pub(crate) fn check(
    set: &RuleSet,
    query: Option<&FlatRule>,
    engine: &Engine,
    meter: &mut Meter<'_>,
) -> Result<(), Stop> {
    if !engine.may_have_twins() {
        return Ok(());
    }
    let predicates = set.predicates();
    let mut classes = UnionFind::new(predicates.position_count());
    let mut joins: Vec<(usize, Option<&Span>)> = Vec::new();
    let mut constants: Vec<(usize, Id)> = Vec::new();
    for rule in set.rules_and_constraints().chain(query) {
        let head = rule.head.atoms().iter().filter(|_| !query.is_some_and(|query| std::ptr::eq(query, rule)));
        let mut first_positions: IndexMap<&Term, usize> = IndexMap::new();
        for (index, atom) in rule.body.iter().chain(head).enumerate() {
            for (column, term) in atom.terms.iter().enumerate() {
                let position = predicates.position(atom.predicate, column);
                let was_seen = first_positions.contains_key(term);
                let first = *first_positions.entry(term).or_insert(position);
                if let Term::Constant(value) = term {
                    let (tag, text) = encode(value);
                    constants.extend(engine.dictionary().find(tag, text).map(|id| (position, id)));
                } else {
                    classes.union(first, position);
                }
                if (index < rule.body.len() || rule.is_existential()) && (was_seen || term.name().is_none()) {
                    joins.push((position, atom.span()));
                }
            }
        }
    }

    let mut joined: IndexMap<usize, (Option<&Span>, IndexSet<Id>)> = IndexMap::new();
    for (position, span) in joins {
        joined.entry(classes.find(position)).or_insert_with(|| (span, IndexSet::new()));
    }
    for (position, id) in constants {
        joined.entry(classes.find(position)).and_modify(|(_, values)| _ = values.insert(id));
    }
    for (predicate, _, arity) in predicates.iter() {
        for column in 0..arity {
            if let Some((_, values)) = joined.get_mut(&classes.find(predicates.position(predicate, column))) {
                let rows = engine.store().rows(predicate.into());
                meter.tick(rows.len())?;
                values.extend(rows.iter().map(|row| row[column]));
            }
        }
    }
    for (span, values) in joined.into_values() {
        engine.check_no_twins(&Rows::from_ids(1, values.len(), values.into_iter().collect()), span, meter)?;
    }
    Ok(())
}
