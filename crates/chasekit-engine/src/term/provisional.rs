//! Provisional ids, for the constants that a join computes while the shared dictionary is read-only.
//!
//! They go on from the last id of the dictionary. So no stored row has one, and a lookup with one rightly fails. Only
//! those that end up in a derived row are ever [interned](Provisional::make_permanent) for good.

use chasekit_value as value;
use chasekit_value::function::Forms;
use chasekit_value::{Encoding, Scalar, Value};

use super::id::MAX_CONSTANTS;
use super::{Dictionary, Id, Texts};
use crate::control::{Guard, Limit};

/// The constants that one join task or query has computed, such as by concatenating strings, and that the shared
/// dictionary lacks. The dictionary is read-only during a join, so they get temporary ids that follow its last id.
#[derive(Clone, Debug, Default)]
pub(crate) struct Provisional {
    /// The first provisional id: the size of the shared dictionary when these constants were computed.
    first: u32,
    own: Option<Box<Dictionary>>,
}

/// A snapshot that decodes ids to values. It covers the dictionary, and the constants that one query has computed and
/// that the dictionary lacks.
#[derive(Clone, Debug)]
pub struct Values {
    shared: Texts,
    first: u32,
    own: Texts,
}

/// The position of `id` in `own`, a table of computed constants that are not in the shared dictionary yet. Those have
/// temporary ids from `first` on. Returns `None` if `id` is not one of them.
fn own_id(id: Id, first: u32, own: &Texts) -> Option<Id> {
    id.0.checked_sub(first).filter(|&number| (number as usize) < own.len()).map(Id)
}

impl Provisional {
    /// The id of the constant `value`: its id in `shared`, or else a provisional one. `shared` must not
    /// grow until the provisional ids are made permanent or dropped.
    pub fn intern(&mut self, value: Encoding<&str>, shared: &Dictionary) -> Result<Id, Limit> {
        if let Some(id) = shared.find_value(value) {
            return Ok(id);
        }
        self.first = shared.texts().len() as u32;
        let own = self.own.get_or_insert_default();
        let id = self.first + own.intern_entry(own.hashed(value))?.0;
        if id < MAX_CONSTANTS { Ok(Id(id)) } else { Err(Limit::Capacity) }
    }

    /// Calls `read` with the stored form of `id`, which is from [`Self::intern`] or from the dictionary
    /// `shared`.
    #[inline]
    pub fn with<T>(&self, id: Id, shared: &Dictionary, read: impl FnOnce(Encoding<&str>) -> T) -> T {
        let (texts, id) = self.locate(id, shared);
        texts.with(id, read)
    }

    /// The forms of the computed constants held here.
    #[inline]
    pub fn forms(&self) -> Forms {
        self.own.as_ref().map(|own| own.forms()).unwrap_or_default()
    }

    /// The form of `id`, which is from [`Self::intern`] or from the dictionary `shared`.
    #[inline]
    pub fn form(&self, id: Id, shared: &Dictionary) -> Forms {
        let (texts, id) = self.locate(id, shared);
        texts.form(id)
    }

    /// The table that has `id`, and its id there.
    #[inline]
    fn locate<'a>(&'a self, id: Id, shared: &'a Dictionary) -> (&'a Texts, Id) {
        let own = self.own.as_ref().and_then(|own| Some((own.texts(), own_id(id, self.first, own.texts())?)));
        own.unwrap_or((shared.texts(), id))
    }

    /// The value of `id`, if that is a provisional id of a scalar.
    #[inline]
    pub fn scalar(&self, id: Id) -> Option<Scalar> {
        let own = self.own.as_ref()?.texts();
        own.scalar(own_id(id, self.first, own)?)
    }

    /// The value of `id`, which is from [`Self::intern`] or from the dictionary `shared`.
    pub fn value(&self, id: Id, shared: &Dictionary) -> Value {
        self.with(id, shared, |it| it.with_text(value::decode))
    }

    /// A snapshot that decodes the ids of the dictionary `shared`, and those of the computed constants held here.
    pub fn values(&self, shared: &Dictionary) -> Values {
        let own = self.own.as_ref().map(|own| own.texts().clone()).unwrap_or_default();
        Values { shared: shared.texts().clone(), first: self.first, own }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.own.is_none()
    }

    pub fn bytes(&self) -> usize {
        self.own.as_ref().map_or(0, |own| own.bytes())
    }

    /// Adds to the dictionary `shared` those of the computed constants held here that occur in `lists`, and replaces
    /// their temporary ids there by the new ones. All other constants held here are dropped. `guard` is told of the
    /// memory that this takes. On an error, the lists stay as they are.
    pub fn make_permanent(
        &mut self,
        lists: &mut [&mut [Id]],
        shared: &mut Dictionary,
        guard: &Guard,
    ) -> Result<(), Limit> {
        let Some(own) = self.own.as_ref().map(|own| own.texts()) else { return Ok(()) };
        let bytes = shared.bytes();
        let mut permanent: Vec<Option<Id>> = vec![None; own.len()];
        // Interning can fail, so all of it comes before the first change to the lists.
        for id in lists.iter().flat_map(|list| list.iter()).filter_map(|&id| own_id(id, self.first, own)) {
            if permanent[id.0 as usize].is_none() {
                permanent[id.0 as usize] = Some(own.with(id, |value| shared.intern_value(value))?);
            }
        }
        for id in lists.iter_mut().flat_map(|list| list.iter_mut()) {
            *id = own_id(*id, self.first, own).and_then(|own| permanent[own.0 as usize]).unwrap_or(*id);
        }
        self.own = None;
        guard.grow_rest(shared.bytes().saturating_sub(bytes));
        Ok(())
    }
}

impl Values {
    /// A snapshot that decodes the ids that `dictionary` has now.
    pub fn of(dictionary: &Dictionary) -> Self {
        Provisional::default().values(dictionary)
    }

    /// The constant or null that `id` stands for.
    pub fn value(&self, id: Id) -> Value {
        own_id(id, self.first, &self.own).map_or_else(|| self.shared.value(id), |own| self.own.value(own))
    }
}

#[cfg(test)]
mod tests {
    use chasekit_value::Tag;

    use super::*;

    #[test]
    fn only_what_is_in_a_row_is_interned_even_if_the_dictionary_has_grown() {
        let mut shared = Dictionary::default();
        let old = shared.intern(Tag::String, "old").unwrap();
        let mut provisional = Provisional::default();
        let mut id = |text: &str| provisional.intern(Encoding::Text(Tag::String, text), &shared).unwrap();
        let [known, unused, kept, again] = ["old", "unused", "kept", "kept"].map(&mut id);
        assert!(known == old && kept == again && unused != kept);
        assert_eq!(provisional.value(unused, &shared), Value::string("unused"));

        shared.intern(Tag::String, "other").unwrap();
        let mut row = [kept, old, Id::null(0), again];
        provisional.make_permanent(&mut [&mut row], &mut shared, &crate::testing::guard(1)).unwrap();
        assert_eq!(row.map(|id| shared.value(id).to_string()), ["\"kept\"", "\"old\"", "_:0", "\"kept\""]);
        assert_eq!(shared.find(Tag::String, "unused"), None);
    }
}
