//! The equivalence classes of the terms that EGDs have merged, as a union-find.
//!
//! The store has only the *representative* of each class, which is the root of its tree. Which term that is goes by
//! cost, and never shows: users see a class under its *names*.
//!
//! | Class | Representative | Names |
//! |---|---|---|
//! | `_:3`, `_:7` | Either | `_:3`, the oldest |
//! | `_:3`, `kim` | `kim` | `kim` |
//! | `_:3`, `kim`, `sam` | `kim` or `sam` | `kim` and `sam` |

use std::borrow::Cow;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::{Id, Row, TermMap};

/// The terms under which users see one class of merged terms: all its constants, or its oldest null if it has no
/// constant.
type Names = SmallVec<[Id; 4]>;

/// A union-find over terms, whose classes are the terms that EGDs have made equal.
#[derive(Clone, Debug, Default)]
pub struct Classes {
    /// For each term that is not a representative, the term that it was merged into.
    parents: TermMap<Option<Id>>,
    /// For each representative, the terms that users see in its place: all constants of its class, or else the oldest
    /// null. There need be no entry if that is just the representative itself.
    names: HashMap<Id, Names>,
    merged_nulls: usize,
    merged_constants: usize,
    /// For each class that has merged since the last [`Self::reset_baseline`], its representative at that call, and the
    /// terms that output showed for it then. It serves to report changed facts, and is `None` before the first call.
    old_names: Option<HashMap<Id, Names>>,
}

impl Classes {
    /// The representative of the class of `id`, which stands for the class in the store.
    #[inline]
    pub fn representative(&self, mut id: Id) -> Id {
        while let Some(parent) = self.parents.get(id) {
            id = parent;
        }
        id
    }

    /// The term that `id` was merged into, which was a representative then. A representative has none.
    pub(crate) fn parent(&self, id: Id) -> Option<Id> {
        self.parents.get(id)
    }

    /// The representative of each term of `row`.
    #[inline]
    pub(crate) fn representatives(&self, row: &[Id]) -> Row {
        row.iter().map(|&id| self.representative(id)).collect()
    }

    /// Unites the classes of two representatives, so that `winner` represents both. `loser` must be a null, unless both
    /// are constants of the dictionary.
    ///
    /// Paths are not compressed, so that readers can share the classes. They stay short if `loser` is the term that
    /// occurs in fewer rows.
    pub(crate) fn merge(&mut self, loser: Id, winner: Id) {
        *self.parents.entry(loser) = Some(winner);
        if let Some(old_names) = &mut self.old_names {
            for root in [loser, winner] {
                old_names.entry(root).or_insert_with(|| names_in(&self.names, &root).into());
            }
        }
        if loser.is_null() { self.absorb_null(loser, winner) } else { self.absorb_constant(loser, winner) }
    }

    /// Updates which term users see for a class, after the null `loser` was merged into `winner`. They see the oldest
    /// null of a class that has only nulls, and no null of a class that has a constant.
    fn absorb_null(&mut self, loser: Id, winner: Id) {
        let renamed = if self.names.is_empty() { None } else { self.names.remove(&loser) };
        let name = renamed.map_or(loser, |names| names[0]);
        if winner.is_null() && name.0 < self.names_of(&winner)[0].0 {
            self.names.insert(winner, Names::from_slice(&[name]));
        }
        self.merged_nulls += 1;
    }

    /// Updates which terms users see for a class, after the constant `loser` was merged into `winner`. They see all
    /// constants of both classes.
    fn absorb_constant(&mut self, loser: Id, winner: Id) {
        let take_names = |root: Id| self.names.remove(&root).unwrap_or_else(|| Names::from_slice(&[root]));
        let [mut lost, mut kept] = [loser, winner].map(take_names);
        // The shorter list is the one that moves, so a name moves only logarithmically often.
        if kept.len() < lost.len() {
            std::mem::swap(&mut kept, &mut lost);
        }
        kept.append(&mut lost);
        self.names.insert(winner, kept);
        self.merged_constants += 1;
    }

    /// The number of nulls that were merged into another term, and are no representatives any more.
    pub fn merged_nulls(&self) -> usize {
        self.merged_nulls
    }

    /// The number of constants that were merged into another constant, and are no representatives any more.
    pub fn merged_constants(&self) -> usize {
        self.merged_constants
    }

    /// The number of times that two classes were united.
    pub(crate) fn merges(&self) -> usize {
        self.merged_nulls + self.merged_constants
    }

    /// A term that users see for the class of `id`: one of its constants, or its oldest null if it has none. It is the
    /// same for all terms of the class.
    pub fn name(&self, id: Id) -> Id {
        self.names_of(&self.representative(id))[0]
    }

    /// The terms that users see in place of the representative `root`: all constants of its class, or its oldest null
    /// if it has no constant.
    pub(crate) fn names_of<'a>(&'a self, root: &'a Id) -> &'a [Id] {
        names_in(&self.names, root)
    }

    /// Makes the present state the *baseline*, relative to which changes are reported. From now on, a merge first
    /// records which terms users saw for its two classes.
    pub(crate) fn reset_baseline(&mut self) {
        self.old_names = Some(HashMap::default());
    }

    /// The terms that were representatives at the last [`Self::reset_baseline`] and still are, but whose classes now
    /// show differently in output. If `sam` was merged into `kim`, then each stored row with `kim` also shows with
    /// `sam`.
    pub(crate) fn renamed_representatives(&self) -> impl Iterator<Item = Id> {
        let is_renamed =
            |(root, old): &(&Id, &Names)| self.representative(**root) == **root && self.names_of(root) != &old[..];
        self.old_names.iter().flatten().filter(is_renamed).map(|(&root, _)| root)
    }

    /// The facts that the stored `row` stood for at the last [`Self::reset_baseline`], when its terms were
    /// representatives. If only `kim` and `sam` had merged by then, `(kim, a)` gives `(kim, a)` and `(sam, a)`. A class
    /// without a constant shows as its oldest null.
    pub(crate) fn old_named_rows<'a>(&'a self, row: &'a [Id]) -> impl Iterator<Item = Cow<'a, [Id]>> {
        let names_of = |root: &'a Id| {
            let old = self.old_names.as_ref().and_then(|old_names| old_names.get(root));
            old.map_or(self.names_of(root), SmallVec::as_slice)
        };
        (0..count_choices(row, names_of)).map(move |choice| named_row(row, choice, names_of))
    }

    /// Undoes all merges, for a chase that begins again. The result still knows which terms the output showed for each
    /// class at the last [`Self::reset_baseline`], so that changed facts can be reported.
    pub(crate) fn unmerged(self) -> Self {
        let old_names = self.old_names.map(|old_names| self.names.into_iter().chain(old_names).collect());
        Self { old_names, ..Self::default() }
    }

    /// The terms that are remembered in order to report changes since the last [`Self::reset_baseline`]: the
    /// representatives of that time whose classes may have changed, and the terms that output showed for them.
    pub(crate) fn old_terms(&self) -> impl Iterator<Item = Id> {
        self.old_names.iter().flatten().flat_map(|(root, names)| names.iter().chain([root])).copied()
    }

    /// Follows a renumbering of terms: replaces each id by `rename(id)` in the past classes that are remembered in
    /// order to report changes since the last [`Self::reset_baseline`]. No terms may be merged at present.
    pub(crate) fn rename(&mut self, rename: impl Fn(Id) -> Id) {
        let renamed = |(root, names): (Id, Names)| (rename(root), names.into_iter().map(&rename).collect());
        self.old_names = self.old_names.take().map(|old_names| old_names.into_iter().map(renamed).collect());
    }

    /// The facts that users see for `row`, a row of representatives. Each is replaced by every constant of its class,
    /// or by its oldest null if it has none. If `kim` and `sam` have merged, the row `(kim, a)` gives `(kim, a)` and
    /// `(sam, a)`.
    #[inline]
    pub fn named_rows<'a>(&'a self, row: &'a [Id]) -> impl Iterator<Item = Cow<'a, [Id]>> + 'a {
        let names_of = |root: &'a Id| self.names_of(root);
        (0..self.count_named(row))
            .map(move |choice| if self.names.is_empty() { row.into() } else { named_row(row, choice, names_of) })
    }

    /// The number of facts that users see for `row`, a row of representatives. It is more than 1 only if a constant of
    /// the row has merged with another.
    #[inline]
    pub fn count_named(&self, row: &[Id]) -> usize {
        if self.merged_constants == 0 {
            return 1;
        }
        count_choices(row, |root| self.names_of(root))
    }

    pub(crate) fn bytes(&self) -> usize {
        let entries = self.names.capacity() + self.old_names.as_ref().map_or(0, HashMap::capacity);
        self.parents.bytes() + entries * size_of::<(Id, Names)>() + self.merged_constants * size_of::<Id>()
    }
}

fn names_in<'a>(names: &'a HashMap<Id, Names>, root: &'a Id) -> &'a [Id] {
    names.get(root).map_or(std::slice::from_ref(root), SmallVec::as_slice)
}

/// The number of facts that the stored `row` stands for. `names_of` gives the terms that output shows for a
/// representative, and each combination of those is a fact.
fn count_choices<'a>(row: &'a [Id], names_of: impl Fn(&'a Id) -> &'a [Id]) -> usize {
    row.iter().map(|root| names_of(root).len()).fold(1, usize::saturating_mul)
}

/// Returns the fact with the number `choice` among those that the stored `row` stands for. `names_of` gives the terms
/// that output shows for a representative. Their combinations are numbered with the last column changing fastest.
fn named_row<'a>(row: &'a [Id], mut choice: usize, names_of: impl Fn(&'a Id) -> &'a [Id]) -> Cow<'a, [Id]> {
    let mut named = Cow::Borrowed(row);
    for (column, root) in row.iter().enumerate().rev() {
        let names = names_of(root);
        let name = names[choice % names.len()];
        choice /= names.len();
        if name != *root {
            named.to_mut()[column] = name;
        }
    }
    named
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_class_of_nulls_is_named_by_its_oldest_whichever_is_the_root() {
        let mut classes = Classes::default();
        classes.merge(Id::null(3), Id::null(7));
        classes.merge(Id::null(5), Id::null(7));
        assert_eq!([classes.representative(Id::null(3)), classes.name(Id::null(5))], [Id::null(7), Id::null(3)]);
        classes.merge(Id::null(7), Id::null(4));
        assert_eq!(classes.name(Id::null(4)), Id::null(3));
        classes.merge(Id::null(4), Id(0));
        assert_eq!((classes.name(Id::null(3)), classes.merged_nulls()), (Id(0), 4));
    }

    #[test]
    fn a_row_is_listed_under_each_name_of_each_column() {
        let mut classes = Classes::default();
        classes.merge(Id(1), Id(0));
        let rows: Vec<Vec<u32>> =
            classes.named_rows(&[Id(0), Id(2), Id(0)]).map(|row| row.iter().map(|id| id.0).collect()).collect();
        assert_eq!(rows, [[0, 2, 0], [0, 2, 1], [1, 2, 0], [1, 2, 1]]);
    }
}
