//! Which facts can matter further down the tree.
//!
//! An atom is *deepest* if every affected variable of its body is ⊴ one of its terms. A match then lies no deeper than
//! the fact for that atom. So only a new fact for some other atom is a reason to enter a subtree again.

use chasekit_analysis::Order;
use chasekit_engine::{Clause, Limit, Meter, Slot, Store};

/// Adds to the tally of `store` the predicates of the atoms in `clause` that are not deepest.
pub(crate) fn tally_relevant(
    (clause, affected): (&Clause, &[Slot]),
    order: &Order,
    store: &mut Store,
    meter: &mut Meter<'_>,
) -> Result<(), Limit> {
    for &variable in affected {
        let below = order.below(clause, variable, meter)?;
        let shallow = clause.body.iter().filter(|atom| !atom.slots.iter().any(|&slot| below.contains(slot as usize)));
        shallow.for_each(|atom| store.add_to_tally(atom.relation));
    }
    Ok(())
}
