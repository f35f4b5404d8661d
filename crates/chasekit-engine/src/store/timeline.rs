//! Timestamps tell which of two rows came first, even in different relations.
//!
//! The store has a logical clock, which advances whenever another relation grows than the last time. The rows that a
//! relation gets at one timestamp are a *run*, and its timeline has the first row and the timestamp of each run:
//!
//! | Added | Timestamp | Timeline of `p` | Timeline of `q` |
//! |---|---|---|---|
//! | Rows 0 to 4 of `p`, before the clock starts | 0 | | |
//! | Rows 0 and 1 of `q` | 1 | | `0: 1` |
//! | Row 5 of `p`, and then row 6 | 2 | `5: 2` | |
//! | Row 2 of `q` | 3 | | `2: 3` |
//!
//! Most runs are stored as offsets from the run before. So a large round costs next to nothing, and a chase of tiny
//! steps a little over three bytes a row.

use super::RelationId;

/// Timestamps are stored for runs of consecutive rows, mostly as the difference from the run before. After this many
/// differences a run is stored in full, so that a lookup has few to add up.
const OFFSETS_PER_ANCHOR: usize = 64;

/// A time on the logical clock of a store, which tells which of two rows was added first, even in different relations.
/// The default is the time before the clock was started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Timestamp(u64);

/// Consecutive rows of one relation that share a timestamp.
#[derive(Clone, Copy, Debug, Default)]
struct Run {
    first_row: u32,
    time: Timestamp,
}

/// The first row and the timestamp of a run (consecutive rows with one timestamp), stored in full so that decoding can
/// start here. The next runs are stored as differences, in the timeline's `offsets` from `first_offset` on.
#[derive(Clone, Copy, Debug)]
struct Anchor {
    run: Run,
    first_offset: usize,
}

/// A run (consecutive rows with one timestamp), stored as a difference: it starts `rows` rows and `time` ticks after
/// the run before. `time` is a `u16` as bytes, to avoid padding.
#[derive(Clone, Copy, Debug)]
struct Offset {
    rows: u8,
    time: [u8; 2],
}

/// The timestamps of the rows of one relation, run-length encoded.
#[derive(Clone, Debug, Default)]
pub(super) struct Timeline {
    anchors: Vec<Anchor>,
    offsets: Vec<Offset>,
    last: Run,
    /// How many more runs may be stored as differences in `offsets`, before one has to be stored in full in `anchors`.
    spare: u8,
}

impl Timeline {
    #[inline]
    fn push(&mut self, run: Run) {
        let last = std::mem::replace(&mut self.last, run);
        match (u8::try_from(run.first_row - last.first_row), u16::try_from(run.time.0 - last.time.0)) {
            (Ok(rows), Ok(time)) if self.spare > 0 => {
                self.offsets.push(Offset { rows, time: time.to_le_bytes() });
                self.spare -= 1;
            }
            _ => self.anchor_last(),
        }
    }

    #[cold]
    fn anchor_last(&mut self) {
        self.anchors.push(Anchor { run: self.last, first_offset: self.offsets.len() });
        self.spare = OFFSETS_PER_ANCHOR as u8;
    }

    /// Decodes the runs (consecutive rows with one timestamp) in order. It starts at one that is stored in full and not
    /// as a difference: the one at the position `first_anchor` among those.
    fn runs(&self, first_anchor: usize) -> impl Iterator<Item = Run> {
        (first_anchor..self.anchors.len()).flat_map(move |at| {
            let Anchor { run, first_offset } = self.anchors[at];
            let end = self.anchors.get(at + 1).map_or(self.offsets.len(), |next| next.first_offset);
            let later = self.offsets[first_offset..end].iter().scan(run, |run, offset| {
                run.first_row += u32::from(offset.rows);
                run.time.0 += u64::from(u16::from_le_bytes(offset.time));
                Some(*run)
            });
            std::iter::once(run).chain(later)
        })
    }

    /// Finds where to start decoding timestamps: the position of the last entry of `anchors`, the entries that are
    /// stored in full, for which `is_before` holds, or else 0. `is_before` must hold for a prefix of them.
    fn last_anchor(&self, is_before: impl Fn(&Run) -> bool) -> usize {
        self.anchors.partition_point(|anchor| is_before(&anchor.run)).saturating_sub(1)
    }

    /// When the row with the number `row` was added.
    pub fn timestamp_of(&self, row: usize) -> Timestamp {
        let has_begun = |run: &Run| run.first_row as usize <= row;
        self.runs(self.last_anchor(has_begun)).take_while(has_begun).last().unwrap_or_default().time
    }

    /// The number of the first row that was added at `time` or later.
    pub fn first_row_from(&self, time: Timestamp) -> Option<usize> {
        let is_earlier = |run: &Run| run.time < time;
        self.runs(self.last_anchor(is_earlier)).find(|it| !is_earlier(it)).map(|it| it.first_row as usize)
    }

    /// Forgets the timestamps of the rows from `len` on.
    #[inline]
    pub fn truncate(&mut self, len: usize) {
        if self.anchors.is_empty() {
            return;
        }
        let is_kept = |run: &Run| (run.first_row as usize) < len;
        let anchor = self.last_anchor(is_kept);
        let kept: Vec<Run> = self.runs(anchor).take_while(is_kept).collect();
        self.offsets.truncate(self.anchors[anchor].first_offset);
        self.anchors.truncate(anchor);
        // The kept runs from that anchor on are encoded again, the first of them as an anchor.
        self.last = Run::default();
        self.spare = 0;
        for run in kept {
            self.push(run);
        }
    }

    /// Returns the timeline for the `len` rows that are left once removed rows are dropped. `kept_before` maps an old
    /// row number to the number of kept rows before it.
    pub fn renumbered(&self, len: usize, kept_before: impl Fn(usize) -> usize) -> Self {
        let renumber = |it: Run| Run { first_row: kept_before(it.first_row as usize) as u32, ..it };
        let mut runs = self.runs(0).map(renumber).peekable();
        let mut timeline = Self::default();
        while let Some(run) = runs.next() {
            // A run whose rows were all dropped is left out.
            if run.first_row < runs.peek().map_or(len as u32, |next| next.first_row) {
                timeline.push(run);
            }
        }
        timeline
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.anchors.as_slice()) + size_of_val(self.offsets.as_slice())
    }
}

/// The logical clock that gives the rows of a store their timestamps. It stands still until it is first
/// [advanced](Self::advance), as a store that only adds rows and rolls them back needs no timestamps.
#[derive(Clone, Debug, Default)]
pub(super) struct Clock {
    now: Timestamp,
    /// The relation that got the latest row. Timestamps tell which of two rows in different relations came first, so a
    /// new one is needed only when another relation grows. It is `None` if the next row needs a new timestamp in any
    /// case.
    growing: Option<RelationId>,
}

impl Clock {
    /// Records in `timeline` that the rows of `relation` from the number `old_len` on were added now. Does nothing
    /// before the first [`Self::advance`], as no timestamps are needed until then.
    #[inline]
    pub fn record_growth(&mut self, relation: RelationId, old_len: usize, timeline: &mut Option<Box<Timeline>>) {
        if self.now.0 > 0 && self.growing.replace(relation) != Some(relation) {
            self.now.0 += 1;
            timeline.get_or_insert_default().push(Run { first_row: old_len as u32, time: self.now });
        }
    }

    /// A timestamp that is later than all rows so far, and earlier than all to come. The first call starts the clock.
    pub fn advance(&mut self) -> Timestamp {
        self.end_run();
        self.now.0 += 1;
        self.now
    }

    /// Makes the next added row get a new timestamp. Call it when the latest rows may be dropped or renumbered.
    pub fn end_run(&mut self) {
        self.growing = None;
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
            let mut times = vec![Timestamp(0); rng.usize(..3)];
            for _ in 0..300 {
                now += if rng.usize(..50) == 0 { 70_000 } else { rng.u64(1..4) };
                timeline.push(Run { first_row: times.len() as u32, time: Timestamp(now) });
                times.extend(vec![Timestamp(now); if rng.usize(..50) == 0 { 300 } else { rng.usize(1..4) }]);
                match rng.usize(..60) {
                    0 => {
                        times.truncate(rng.usize(..=times.len()));
                        timeline.truncate(times.len());
                    }
                    1 => {
                        times = times.into_iter().step_by(3).collect();
                        timeline = timeline.renumbered(times.len(), |row| row.div_ceil(3));
                    }
                    _ => {}
                }
            }
            assert!(times.iter().enumerate().all(|(row, &time)| timeline.timestamp_of(row) == time));
            for time in (0..50).map(|_| Timestamp(rng.u64(1..=now + 1))) {
                assert_eq!(timeline.first_row_from(time), times.iter().position(|&other| other >= time));
            }
        }
    }
}
