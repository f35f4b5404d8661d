//! Loops over the values of one variable, which are worked out a set at a time.

use smallvec::SmallVec;

use super::clause::values;
use super::plan::{Lookup, NodeId, ValueLoop};
use super::run::Join;
use super::{Flow, Slot};
use crate::control::Meter;
use crate::store::{SetView, ones};
use crate::term::Id;

/// The members or words of a set that one step pays for, as a tight loop goes through them.
const MEMBERS_PER_STEP: usize = 4;
/// Up to this many values are not worth the work on whole sets.
const FEW: usize = 4;

/// What a value of a [`ValueLoop`] has to pass under the current assignment, and where it goes then.
struct Tests<'a> {
    also: SmallVec<[SetView<'a>; 2]>,
    filter: Option<usize>,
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
    /// Goes through the smallest of the sets that a value has to be in, and tests against the others.
    #[inline(always)]
    pub(super) fn intersect(&mut self, step: &'a ValueLoop, group: SetView<'a>) -> Flow {
        match group {
            SetView::Sorted(members) if step.also.is_empty() && members.len() <= FEW => self.each_of_few(step, members),
            _ => self.intersect_sets(step, group),
        }
    }

    /// Tests one value at a time, which takes less to set up.
    #[inline(never)]
    fn each_of_few(&mut self, step: &'a ValueLoop, members: &[u32]) -> Flow {
        self.meter.tick(1 + members.len())?;
        if let Some(once) = &step.once {
            self.filters[once.filter].enter(values(&once.context, self.registers));
        }
        let mut known = None;
        for &member in members {
            if step.once.as_ref().is_some_and(|once| !self.filters[once.filter].sieve().admits(member)) {
                continue;
            }
            if step.unless.as_ref().is_some_and(|it| known.get_or_insert_with(|| self.group(it)).contains(member)) {
                continue;
            }
            self.registers[step.slot as usize] = Id(member);
            self.visit(step.next)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn intersect_sets(&mut self, step: &'a ValueLoop, mut smallest: SetView<'a>) -> Flow {
        let mut tests = Tests::none(step.slot, step.next);
        for lookup in &step.also {
            let group = self.group(lookup);
            tests.also.push(if group.len() < smallest.len() { std::mem::replace(&mut smallest, group) } else { group });
        }
        if let Some(once) = &step.once {
            self.filters[once.filter].enter(values(&once.context, self.registers));
            tests.filter = Some(once.filter);
        }
        if let Some(lookup) = &step.unless {
            tests.unless = self.group(lookup);
        }
        self.each_value(smallest, &tests)
    }

    /// Goes through the passengers.
    pub(super) fn alight(&mut self, slot: Slot, unless: &Lookup, next: NodeId) -> Flow {
        self.each_value(self.passengers, &Tests { unless: self.group(unless), ..Tests::none(slot, next) })
    }

    fn each_value(&mut self, group: SetView<'a>, tests: &Tests<'a>) -> Flow {
        match group {
            SetView::Sorted(members) => {
                let noted = match tests.unless {
                    SetView::Sorted(known) if self.directory.note(known, members.len()) => Some(known),
                    _ => None,
                };
                for members in members.chunks(64) {
                    self.meter.tick(1 + members.len() / MEMBERS_PER_STEP)?;
                    let known = noted.map_or(0, |known| self.directory.vouch(known, members));
                    for place in ones(self.passing(members, known, tests)) {
                        self.value(members[place as usize], tests)?;
                    }
                }
                Ok(())
            }
            SetView::Bits(bits) => {
                let mut words = (bits.first_block()..).zip(bits.words().iter().copied());
                self.meter.tick(1 + bits.words().len() / MEMBERS_PER_STEP)?;
                while let Some((block, word)) = self.next_passing(&mut words, tests) {
                    for place in ones(word) {
                        self.value(64 * block + place, tests)?;
                    }
                }
                Ok(())
            }
            SetView::Chunks(chunks) => chunks.iter().try_for_each(|chunk| self.each_value(chunk, tests)),
        }
    }

    /// A bit for each of up to 64 members, which is set if it passes. Those in `known` do not.
    #[inline(always)]
    fn passing(&mut self, members: &[u32], known: u64, tests: &Tests<'a>) -> u64 {
        let mut passing = u64::MAX >> (64 - members.len()) & !known;
        if passing == 0 {
            return 0;
        }
        let keep = |passing: u64, test: &dyn Fn(u32) -> bool| {
            ones(passing).fold(0, |kept, place| kept | u64::from(test(members[place as usize])) << place)
        };
        for other in &tests.also {
            passing = keep(passing, &|member| other.contains(member));
        }
        if let Some(filter) = tests.filter {
            let mut sieve = self.filters[filter].sieve();
            for place in ones(passing) {
                passing ^= u64::from(!sieve.admits(members[place as usize])) << place;
            }
        }
        if tests.unless.is_empty() { passing } else { keep(passing, &|member| !tests.unless.contains(member)) }
    }

    /// The next block of a bitmap in which some members pass, and those members.
    #[inline(always)]
    fn next_passing(&mut self, words: &mut impl Iterator<Item = (u32, u64)>, tests: &Tests<'a>) -> Option<(u32, u64)> {
        let mut sieve = tests.filter.map(|filter| self.filters[filter].sieve());
        let also = tests.also.as_slice();
        words.find_map(|(block, mut word)| {
            for other in also {
                word = if word == 0 { 0 } else { word & other.word(block) };
            }
            if word != 0 {
                word = sieve.as_mut().map_or(word, |sieve| sieve.admit(block, word));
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
