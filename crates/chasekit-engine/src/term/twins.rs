//! Finds the *twins* of a value in a dictionary: the other terms that are equal to it, as `10.0` is to `10`.
//!
//! Most values have a few possible twins, which are looked up one by one. But very many long decimals round to one double.
//! Those are found by an index, which is only built when a float or a double is the key of a join on `=`.

use std::sync::{PoisonError, RwLock};

use chasekit_value::function::{Datum, Forms, are_equal, each_twin, equality_key};
use chasekit_value::{Encoding, Scalar, Tag};
use foldhash::HashMap;
use smallvec::SmallVec;

use super::{Id, Texts};

/// The ids of some equal values.
pub(crate) type Equals = SmallVec<[Id; 2]>;

/// What a dictionary keeps in order to find twins.
#[derive(Debug, Default)]
pub(super) struct Twins {
    /// The forms of the constants that have been interned.
    pub forms: Forms,
    /// The time zones of those constants, as minutes ahead of UTC.
    zones: Vec<i16>,
    /// The integers and decimals that have an entry, by the double and by the float that they round to. Readers extend
    /// these indexes, so each has a lock.
    by_rounding: [RwLock<ByKey>; 2],
}

#[derive(Debug, Default)]
struct ByKey {
    ids: HashMap<u64, Equals>,
    /// How many constants, from the first on, have been looked at.
    covered: usize,
}

/// A clone builds its indexes again if it needs them.
impl Clone for Twins {
    fn clone(&self) -> Self {
        Self { forms: self.forms, zones: self.zones.clone(), by_rounding: Default::default() }
    }
}

impl Twins {
    /// Records that `value` is being interned.
    #[inline]
    pub fn note(&mut self, value: Encoding<&str>) {
        self.forms |= Forms::of(value);
        if let Encoding::Scalar(Scalar::Moment(moment)) = value
            && let Some(zone) = moment.offset().filter(|zone| !self.zones.contains(zone))
        {
            self.zones.push(zone);
        }
    }

    /// The twins of `datum` among the constants that have an id, which `find` gives. `texts` has those with an entry.
    pub fn of(&self, datum: &Datum, texts: &Texts, find: impl Fn(&Datum) -> Option<Id>) -> Equals {
        let mut twins = Equals::new();
        each_twin(datum, self.forms, &self.zones, |twin| twins.extend(find(&twin)));
        let is_float = match datum.scalar() {
            Some(Scalar::Float(_)) => true,
            Some(Scalar::Double(_)) => false,
            _ => return twins,
        };
        let datum_of = |id: Id| texts.with(id, |value| Datum::from(value));
        let index = &self.by_rounding[usize::from(is_float)];
        if index.read().unwrap_or_else(PoisonError::into_inner).covered < texts.len() {
            let index = &mut *index.write().unwrap_or_else(PoisonError::into_inner);
            let is_exact = |id: &Id| matches!(texts.get(id.0).tag(), Tag::Integer | Tag::Decimal);
            for id in (index.covered as u32..texts.len() as u32).map(Id).filter(is_exact) {
                index.ids.entry(equality_key(&datum_of(id), is_float).expect("it is a number")).or_default().push(id);
            }
            index.covered = texts.len();
        }
        let index = index.read().unwrap_or_else(PoisonError::into_inner);
        for &id in equality_key(datum, is_float).and_then(|key| index.ids.get(&key)).into_iter().flatten() {
            if !twins.contains(&id) && are_equal(&datum_of(id), datum) {
                twins.push(id);
            }
        }
        twins
    }

    pub fn bytes(&self) -> usize {
        let entries =
            self.by_rounding.iter().map(|it| it.read().unwrap_or_else(PoisonError::into_inner).ids.capacity());
        entries.sum::<usize>() * size_of::<(u64, Equals)>()
    }
}
