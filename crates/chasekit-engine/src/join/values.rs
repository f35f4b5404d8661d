//! The step of generic join: loops over the values of one variable, in the intersection of the sets that its atoms
//! allow.

use smallvec::SmallVec;

use super::Slot;
use super::clause::values;
use super::plan::{Lookup, NodeId, ValueLoop};
use super::run::{Flow, Join};
use crate::control::Meter;
use crate::store::{SetView, ones};
use crate::term::Id;

/// How many members of a sorted array, or words of a bitmap, count as one step of work when a tight loop goes through
/// them.
const MEMBERS_PER_STEP: usize = 4;
/// A loop over at most this many values tests them one by one, as operations on whole sets take longer to set up.
const FEW: usize = 4;

/// The tests that each value of a [`ValueLoop`] has to pass, with their sets looked up under the current assignment. A
/// value that passes goes into the register `slot`, and the join goes on at `next`.
struct Tests<'a> {
    /// The sets of values that further atoms allow for the loop's variable. A value has to be in all of them.
    also: SmallVec<[SetView<'a>; 2]>,
    /// The number of the filter that drops values which the loop has produced before, if it has one.
    filter: Option<usize>,
    /// The values for which the head is already a fact. The loop skips them.
    unless: SetView<'a>,
    slot: Slot,
    next: NodeId,
}

impl Tests<'_> {
    #[inline(always)]
    fn none(slot: Slot, next: NodeId) -> Self {
        Self { also: SmallVec::new(), filter: None, unless: SetView::EMPTY, slot, next }
    }
}

impl<'a, 'm, F: FnMut(&[Id], &mut Meter<'m>) -> Flow> Join<'a, 'm, F> {
    /// Runs the loop `step`: binds its variable to each value that all of its atoms allow, and runs the rest of the
    /// plan. Where the plan says so, it skips repeated values and those that give a known fact. `bucket` is the values
    /// that its first atom allows.
    #[inline(always)]
    pub(super) fn intersect(&mut self, step: &'a ValueLoop, bucket: SetView<'a>) -> Flow {
        match bucket {
            SetView::Sorted(members) if step.also.is_empty() && members.len() <= FEW => self.each_of_few(step, members),
            _ => self.intersect_sets(step, bucket),
        }
    }

    /// Runs the loop `step` where it has only one atom, which allows just the few values `members`. It tests them one
    /// by one, which takes less to set up than operations on whole sets.
    #[inline(never)]
    fn each_of_few(&mut self, step: &'a ValueLoop, members: &[u32]) -> Flow {
        self.meter.tick(1 + members.len())?;
        if let Some(distinct) = &step.distinct {
            self.filters[distinct.filter].enter(values(&distinct.context, self.registers));
        }
        // The known set is looked up only once some value has passed the filter, which often none does.
        let mut known = None;
        for &member in members {
            if step.distinct.as_ref().is_some_and(|distinct| !self.filters[distinct.filter].active().admits(member)) {
                continue;
            }
            if step.unless.as_ref().is_some_and(|it| known.get_or_insert_with(|| self.bucket(it)).contains(member)) {
                continue;
            }
            self.registers[step.slot as usize] = Id(member);
            self.visit(step.next)?;
        }
        Ok(())
    }

    /// Runs the loop `step` by intersecting the sets of values that its atoms allow: it goes through the smallest, and
    /// probes the others. `smallest` starts as the set of the first atom, which the caller has looked up.
    #[inline(never)]
    fn intersect_sets(&mut self, step: &'a ValueLoop, mut smallest: SetView<'a>) -> Flow {
        let mut tests = Tests::none(step.slot, step.next);
        // Going through the smallest set and probing the others bounds the work by its size, as generic join requires.
        for lookup in &step.also {
            let bucket = self.bucket(lookup);
            tests.also.push(if bucket.len() < smallest.len() {
                std::mem::replace(&mut smallest, bucket)
            } else {
                bucket
            });
        }
        if let Some(distinct) = &step.distinct {
            self.filters[distinct.filter].enter(values(&distinct.context, self.registers));
            tests.filter = Some(distinct.filter);
        }
        if let Some(lookup) = &step.unless {
            tests.unless = self.bucket(lookup);
        }
        self.each_value(smallest, &tests)
    }

    /// Binds `slot` to each payload value that is not in the set `unless`, and runs the plan from `next` for it. The
    /// payload is the values that the current group of delta rows has in a column that is only copied to the head.
    pub(super) fn each_payload_value(&mut self, slot: Slot, unless: &Lookup, next: NodeId) -> Flow {
        self.each_value(self.payload, &Tests { unless: self.bucket(unless), ..Tests::none(slot, next) })
    }

    /// Binds the loop's variable to each member of `bucket` that passes `tests`, in ascending order, and runs the rest
    /// of the plan for it.
    fn each_value(&mut self, bucket: SetView<'a>, tests: &Tests<'a>) -> Flow {
        match bucket {
            SetView::Sorted(members) => {
                let hinted = match tests.unless {
                    SetView::Sorted(known) if self.hints.write(known, members.len()) => Some(known),
                    _ => None,
                };
                // Test 64 members before going on with any, so that the tests run in a tight loop.
                for members in members.chunks(64) {
                    self.meter.tick(1 + members.len() / MEMBERS_PER_STEP)?;
                    let known = hinted.map_or(0, |known| self.hints.confirm(known, members));
                    for bit in ones(self.passing(members, known, tests)) {
                        self.value(members[bit as usize], tests)?;
                    }
                }
                Ok(())
            }
            SetView::Bits(bits) => {
                let mut words = (bits.first_block()..).zip(bits.words().iter().copied());
                self.meter.tick(1 + bits.words().len() / MEMBERS_PER_STEP)?;
                while let Some((block, word)) = self.next_passing(&mut words, tests) {
                    for bit in ones(word) {
                        self.value(64 * block + bit, tests)?;
                    }
                }
                Ok(())
            }
            SetView::Chunks(chunks) => chunks.iter().try_for_each(|chunk| self.each_value(chunk, tests)),
        }
    }

    /// Tests up to 64 `members`, and returns a mask in which bit `i` is set if `members[i]` passes `tests`. The bits
    /// that are set in `known` mark members that are already known to fail.
    #[inline(always)]
    fn passing(&mut self, members: &[u32], known: u64, tests: &Tests<'a>) -> u64 {
        let mut passing = u64::MAX >> (64 - members.len()) & !known;
        if passing == 0 {
            return 0;
        }
        let keep = |passing: u64, test: &dyn Fn(u32) -> bool| {
            ones(passing).fold(0, |kept, bit| kept | u64::from(test(members[bit as usize])) << bit)
        };
        for other in &tests.also {
            passing = keep(passing, &|member| other.contains(member));
        }
        // The filter remembers what it admits, so it must see only values that are in all the sets.
        if let Some(filter) = tests.filter {
            let mut active = self.filters[filter].active();
            for bit in ones(passing) {
                passing ^= u64::from(!active.admits(members[bit as usize])) << bit;
            }
        }
        if tests.unless.is_empty() { passing } else { keep(passing, &|member| !tests.unless.contains(member)) }
    }

    /// Advances `words` to the next word of a bitmap in which some values pass `tests`. Each word stands for a block of
    /// 64 ids. Returns the number of that block, and the mask of the values that pass.
    #[inline(always)]
    fn next_passing(&mut self, words: &mut impl Iterator<Item = (u32, u64)>, tests: &Tests<'a>) -> Option<(u32, u64)> {
        let mut active = tests.filter.map(|filter| self.filters[filter].active());
        let also = tests.also.as_slice();
        words.find_map(|(block, mut word)| {
            // One word stands for 64 values. A word of another set may take a search, so none is fetched in vain.
            for other in also {
                word = if word == 0 { 0 } else { word & other.word(block) };
            }
            if word != 0 {
                word = active.as_mut().map_or(word, |active| active.admit(block, word));
            }
            if word != 0 {
                word &= !tests.unless.word(block);
            }
            (word != 0).then_some((block, word))
        })
    }

    #[inline(always)]
    fn value(&mut self, member: u32, tests: &Tests<'a>) -> Flow {
        self.meter.tick(1)?;
        self.registers[tests.slot as usize] = Id(member);
        self.visit(tests.next)
    }
}
