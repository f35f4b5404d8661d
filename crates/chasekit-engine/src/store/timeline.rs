//! Tells which of two rows came first, even in different relations.
//!
//! The store has a clock, which ticks whenever another relation grows than the last time. The rows that a relation gets
//! between two ticks are a *stretch*, and its timeline has the first row and the tick of each:
//!
//! | Added | Tick | Timeline of `p` | Timeline of `q` |
//! |---|---|---|---|
//! | Rows 0 to 4 of `p`, before the clock starts | 0 | | |
//! | Rows 0 and 1 of `q` | 1 | | `0: 1` |
//! | Row 5 of `p`, and then row 6 | 2 | `5: 2` | |
//! | Row 2 of `q` | 3 | | `2: 3` |
//!
//! So a large round costs next to nothing, and a chase of tiny steps a little over three bytes a row.

use super::{RelationId, Store};

/// The most stretches from one anchor to the next, which a lookup has to add up.
const STEPS_PER_ANCHOR: usize = 64;

/// A point in the history of a store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Tick(u64);

#[derive(Clone, Copy, Debug, Default)]
struct Stretch {
    first_row: u32,
    tick: Tick,
}

/// A stretch that is written out, with the place of the steps that follow it.
#[derive(Clone, Copy, Debug)]
struct Anchor {
    stretch: Stretch,
    first_step: usize,
}

/// How far a stretch is from the one before.
#[derive(Clone, Copy, Debug)]
struct Step {
    rows: u8,
    ticks: [u8; 2],
}

#[derive(Clone, Debug, Default)]
pub(super) struct Timeline {
    anchors: Vec<Anchor>,
    steps: Vec<Step>,
    last: Stretch,
    /// How many more steps may follow the last anchor.
    room: u8,
}

impl Timeline {
    #[inline]
    fn push(&mut self, stretch: Stretch) {
        let last = std::mem::replace(&mut self.last, stretch);
        match (u8::try_from(stretch.first_row - last.first_row), u16::try_from(stretch.tick.0 - last.tick.0)) {
            (Ok(rows), Ok(ticks)) if self.room > 0 => {
                self.steps.push(Step { rows, ticks: ticks.to_le_bytes() });
                self.room -= 1;
            }
            _ => self.anchor_last(),
        }
    }

    #[cold]
    fn anchor_last(&mut self) {
        self.anchors.push(Anchor { stretch: self.last, first_step: self.steps.len() });
        self.room = STEPS_PER_ANCHOR as u8;
    }

    /// The stretches from an anchor on.
    fn stretches(&self, first_anchor: usize) -> impl Iterator<Item = Stretch> {
        (first_anchor..self.anchors.len()).flat_map(move |at| {
            let Anchor { stretch, first_step } = self.anchors[at];
            let end = self.anchors.get(at + 1).map_or(self.steps.len(), |next| next.first_step);
            let later = self.steps[first_step..end].iter().scan(stretch, |stretch, step| {
                stretch.first_row += u32::from(step.rows);
                stretch.tick.0 += u64::from(u16::from_le_bytes(step.ticks));
                Some(*stretch)
            });
            std::iter::once(stretch).chain(later)
        })
    }

    /// The last anchor that `is_before` accepts, or else the first.
    fn last_anchor(&self, is_before: impl Fn(&Stretch) -> bool) -> usize {
        self.anchors.partition_point(|anchor| is_before(&anchor.stretch)).saturating_sub(1)
    }

    fn tick_of(&self, row: usize) -> Tick {
        let has_begun = |stretch: &Stretch| stretch.first_row as usize <= row;
        self.stretches(self.last_anchor(has_begun)).take_while(has_begun).last().unwrap_or_default().tick
    }

    fn first_row_from(&self, tick: Tick) -> Option<usize> {
        let is_earlier = |stretch: &Stretch| stretch.tick < tick;
        self.stretches(self.last_anchor(is_earlier)).find(|it| !is_earlier(it)).map(|it| it.first_row as usize)
    }

    /// Forgets the rows from `len` on.
    #[inline]
    pub fn truncate(&mut self, len: usize) {
        if self.anchors.is_empty() {
            return;
        }
        let is_kept = |stretch: &Stretch| (stretch.first_row as usize) < len;
        let anchor = self.last_anchor(is_kept);
        let kept: Vec<Stretch> = self.stretches(anchor).take_while(is_kept).collect();
        self.steps.truncate(self.anchors[anchor].first_step);
        self.anchors.truncate(anchor);
        self.last = Stretch::default();
        self.room = 0;
        kept.into_iter().for_each(|stretch| self.push(stretch));
    }

    /// The timeline of the `len` rows that are left when some are dropped. `kept_before` counts those before a row.
    pub fn renumbered(&self, len: usize, kept_before: impl Fn(usize) -> usize) -> Self {
        let renumber = |it: Stretch| Stretch { first_row: kept_before(it.first_row as usize) as u32, ..it };
        let mut stretches = self.stretches(0).map(renumber).peekable();
        let mut timeline = Self::default();
        while let Some(stretch) = stretches.next() {
            if stretch.first_row < stretches.peek().map_or(len as u32, |next| next.first_row) {
                timeline.push(stretch);
            }
        }
        timeline
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.anchors.as_slice()) + size_of_val(self.steps.as_slice())
    }
}

/// It stands still until it is started, as a store that only marks and rolls back has no use for it.
#[derive(Clone, Debug, Default)]
pub(super) struct Clock {
    now: Tick,
    /// The relation whose stretch is open.
    growing: Option<RelationId>,
}

impl Clock {
    /// Notes that a relation has more than `before` rows now.
    #[inline]
    pub fn grew(&mut self, relation: RelationId, before: usize, timeline: &mut Option<Box<Timeline>>) {
        if self.now.0 > 0 && self.growing.replace(relation) != Some(relation) {
            self.now.0 += 1;
            timeline.get_or_insert_default().push(Stretch { first_row: before as u32, tick: self.now });
        }
    }
}

impl Store {
    /// A tick that is later than all rows so far, and earlier than all to come. The first call starts the clock.
    pub(crate) fn tick(&mut self) -> Tick {
        self.clock.growing = None;
        self.clock.now.0 += 1;
        self.clock.now
    }

    /// Ends the open stretch, whose rows may be about to go.
    pub(super) fn end_stretch(&mut self) {
        self.clock.growing = None;
    }

    /// When a row came.
    pub(crate) fn tick_of(&self, relation: RelationId, number: usize) -> Tick {
        self.relations[relation.index()].timeline.as_ref().map(|timeline| timeline.tick_of(number)).unwrap_or_default()
    }

    /// The number of rows that a relation had got before `tick`.
    pub(crate) fn rows_before(&self, relation: RelationId, tick: Tick) -> usize {
        let owner = &self.relations[relation.index()];
        let first_later = || owner.timeline.as_ref()?.first_row_from(tick);
        if tick == Tick::default() { 0 } else { first_later().unwrap_or(owner.rows().len()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_timeline_acts_as_a_list_with_the_tick_of_each_row() {
        for seed in 0..40 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut timeline = Timeline::default();
            let mut now = 0;
            let mut ticks = vec![Tick(0); rng.usize(..3)];
            for _ in 0..300 {
                now += if rng.usize(..50) == 0 { 70_000 } else { rng.u64(1..4) };
                timeline.push(Stretch { first_row: ticks.len() as u32, tick: Tick(now) });
                ticks.extend(vec![Tick(now); if rng.usize(..50) == 0 { 300 } else { rng.usize(1..4) }]);
                match rng.usize(..60) {
                    0 => {
                        ticks.truncate(rng.usize(..=ticks.len()));
                        timeline.truncate(ticks.len());
                    }
                    1 => {
                        ticks = ticks.into_iter().step_by(3).collect();
                        timeline = timeline.renumbered(ticks.len(), |row| row.div_ceil(3));
                    }
                    _ => {}
                }
            }
            assert!(ticks.iter().enumerate().all(|(row, &tick)| timeline.tick_of(row) == tick));
            for tick in (0..50).map(|_| Tick(rng.u64(1..=now + 1))) {
                assert_eq!(timeline.first_row_from(tick), ticks.iter().position(|&other| other >= tick));
            }
        }
    }
}
