//! The nulls of the finite image in which the test for blocking runs.
//!
//! The *window* is the last few steps of the spine before the one that is tested. Each of them has nulls of its own in
//! the image. Any other null is known by its *summary*, which follows from its head and from the image of its frontier.

use chasekit_engine::Id;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

/// A class of nulls that are all represented by one *summary null*, which keeps finite the over-approximated chase in
/// which a spine is tested. They are made by the same rule `head`. Only a few steps of the spine keep distinct nulls,
/// and `step` is the latest of those from which the class descends, if any.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Summary {
    head: usize,
    step: Option<usize>,
    /// Whether the nulls of this class were made from a frontier that has a null of the spine's step `step` itself, and
    /// not just a descendant of one.
    is_child: bool,
    /// A parity that alternates along a chain of nulls, so that a null and its parent fall into different classes.
    is_odd: bool,
}

/// Numbers the nulls of a finite over-approximation of a chase, which tests whether a step of a spine can be avoided.
/// The steps just before that one have nulls of their own. All other nulls fall into finitely many classes, each a
/// [`Summary`], and the members of a class share a *summary null*.
///
/// The numbers come in blocks of `width`, one for each existential variable: first a block for each of the first
/// `steps` steps of the spine, then one for each summary.
pub(super) struct Summaries {
    width: usize,
    steps: usize,
    /// Whether nulls at odd and even depths of a chain are merged separately, which is more precise and more expensive.
    tells_parity: bool,
    all: IndexSet<Summary, RandomState>,
}

impl Summaries {
    pub fn new(width: usize, steps: usize, tells_parity: bool) -> Self {
        Self { width, steps, tells_parity, all: IndexSet::default() }
    }

    /// Returns the number of the first null for an early step of the spine with the rule head `head`. Such a step is
    /// too far before the tested one to have nulls of its own, so it gets those of a [`Summary`] class. Its depth may
    /// be odd or even, so compare these nulls with [`Self::are_alike`], which ignores that.
    pub fn before_window(&mut self, head: usize) -> u32 {
        self.first_null(Summary { head, ..Summary::default() })
    }

    /// Returns the number of the first null for an application of the rule head `head` to `frontier`. Applications
    /// share their nulls if they have the same [`Summary`], which is the head and a little of the frontier's ancestry.
    /// That keeps the nulls finitely many.
    pub fn made_by(&mut self, head: usize, frontier: &[Id]) -> u32 {
        let ancestor = |number: u32| match number as usize / self.width {
            step if step < self.steps => (Some(step), true),
            block => (self.all[block - self.steps].step, false),
        };
        let (step, is_child) =
            frontier.iter().filter_map(|id| id.null_number()).map(ancestor).max().unwrap_or_default();
        let is_odd = self.tells_parity && !frontier.iter().any(|&id| self.summary(id).is_some_and(|it| it.is_odd));
        self.first_null(Summary { head, step, is_child, is_odd })
    }

    pub fn is_summary(&self, id: Id) -> bool {
        self.summary(id).is_some()
    }

    /// Whether `left` and `right` are equal, or stand for classes of nulls that differ only in whether their depth is
    /// odd or even ([`Summary::is_odd`]). A null from an early step of the spine may be in either class.
    pub fn are_alike(&self, left: Id, right: Id) -> bool {
        let plain =
            |id: Id| Some((Summary { is_odd: false, ..self.summary(id)? }, id.null_number()? as usize % self.width));
        left == right || plain(left).is_some_and(|left| Some(left) == plain(right))
    }

    fn first_null(&mut self, summary: Summary) -> u32 {
        ((self.steps + self.all.insert_full(summary).0) * self.width) as u32
    }

    fn summary(&self, id: Id) -> Option<Summary> {
        (id.null_number()? as usize / self.width).checked_sub(self.steps).map(|at| self.all[at])
    }
}
