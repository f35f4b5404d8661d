//! Finds a set of choices that meets some requirements, and learns more of them from each set that fails.

use std::hash::Hash;

use chasekit_engine::{Limit, Meter};
use foldhash::HashSet;

/// If all of `given` are chosen, one of `one_of` must be.
#[derive(Clone, Debug)]
pub(super) struct Requirement<C> {
    pub given: Vec<C>,
    pub one_of: Vec<C>,
}

/// A requirement that is being met by each of its options in turn.
struct Branch<C> {
    options: Vec<C>,
    current: usize,
}

/// A set that meets `fixed` and `learned`, and to which `object` has no objection.
///
/// An objection is a requirement that the set misses and every solution meets. Sets grow only as far as they are
/// forced to, so small solutions come first.
pub(super) fn solve<'m, C: Copy + Eq + Hash>(
    fixed: &[Requirement<C>],
    learned: &mut Vec<Requirement<C>>,
    meter: &mut Meter<'m>,
    mut object: impl FnMut(&HashSet<C>, &mut Meter<'m>) -> Result<Option<Requirement<C>>, Limit>,
) -> Result<Option<HashSet<C>>, Limit> {
    let (mut chosen, mut excluded) = (HashSet::<C>::default(), HashSet::<C>::default());
    let mut branches: Vec<Branch<C>> = Vec::new();
    loop {
        meter.tick(fixed.iter().chain(&*learned).map(|r| 1 + r.given.len() + r.one_of.len()).sum())?;
        let is_missed = |r: &&Requirement<C>| {
            r.given.iter().all(|c| chosen.contains(c)) && !r.one_of.iter().any(|c| chosen.contains(c))
        };
        let options =
            |r: &Requirement<C>| r.one_of.iter().copied().filter(|c| !excluded.contains(c)).collect::<Vec<C>>();
        match fixed.iter().chain(&*learned).filter(is_missed).map(options).min_by_key(Vec::len) {
            None => match object(&chosen, meter)? {
                None => return Ok(Some(chosen)),
                Some(mut objection) => {
                    let mut seen = HashSet::default();
                    objection.one_of.retain(|&choice| seen.insert(choice));
                    learned.push(objection);
                }
            },
            Some(options) if !options.is_empty() => {
                chosen.insert(options[0]);
                branches.push(Branch { options, current: 0 });
            }
            Some(_) => loop {
                let Some(Branch { options, current }) = branches.last_mut() else { return Ok(None) };
                chosen.remove(&options[*current]);
                excluded.insert(options[*current]);
                *current += 1;
                if let Some(&next) = options.get(*current) {
                    chosen.insert(next);
                    break;
                }
                options.iter().for_each(|choice| _ = excluded.remove(choice));
                branches.pop();
            },
        }
    }
}
