//! The rows that one task derives, held until the store can take them.

use crate::{Id, Limit, Meter, Pattern, RelationId, RowSet, Rows, Store};

/// After this many ids, repeats and known rows are dropped, so that memory follows the number of new facts.
const SIFT_AT: usize = 1 << 18;

#[derive(Debug, Default)]
struct Buffer {
    /// New and distinct rows. They came before those in `raw`.
    sifted: RowSet,
    raw: Rows,
}

/// One buffer for each head atom.
#[derive(Debug, Default)]
pub(super) struct Output {
    buffers: Vec<Buffer>,
    raw_ids: usize,
}

impl Output {
    #[inline]
    pub fn begin(&mut self, head: &[Pattern]) {
        if self.buffers.len() < head.len() {
            self.buffers.resize_with(head.len(), Buffer::default);
        }
        for (buffer, atom) in self.buffers.iter_mut().zip(head) {
            buffer.raw.reset(atom.slots.len());
            if !buffer.sifted.is_empty() {
                buffer.sifted = RowSet::default();
            }
        }
        self.raw_ids = 0;
    }

    #[inline]
    pub fn push(
        &mut self,
        head: &[Pattern],
        registers: &[Id],
        store: &Store,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        for (buffer, atom) in self.buffers.iter_mut().zip(head) {
            buffer.raw.push(atom.row(registers));
            self.raw_ids += atom.slots.len() + 1;
        }
        if self.raw_ids < SIFT_AT { Ok(()) } else { self.sift(head, store, meter) }
    }

    #[cold]
    fn sift(&mut self, head: &[Pattern], store: &Store, meter: &mut Meter<'_>) -> Result<(), Limit> {
        self.subtract_known(head, store);
        for (Buffer { sifted, raw }, atom) in self.buffers.iter_mut().zip(head) {
            if sifted.is_empty() {
                sifted.reset(raw.arity());
            }
            let before = Rows::bytes(sifted);
            sifted.extend(raw, store.room(atom.relation, meter.guard()), meter)?;
            // The rows will be held twice while the store takes them in.
            meter.guard().claim(2 * (Rows::bytes(sifted) - before))?;
            raw.truncate(0);
        }
        self.raw_ids = 0;
        Ok(())
    }

    /// Drops the rows that the store has. This only reads the store, so all threads can do it at once.
    pub fn subtract_known(&mut self, head: &[Pattern], store: &Store) {
        for (buffer, atom) in self.buffers.iter_mut().zip(head) {
            store.rows(atom.relation).subtract_from(&mut buffer.raw);
        }
    }

    /// The rows, in buffers that fit them. The roomy buffers stay here for the next task.
    pub fn hand_over(&mut self) -> Self {
        let tight =
            |buffer: &mut Buffer| Buffer { sifted: std::mem::take(&mut buffer.sifted), raw: buffer.raw.clone() };
        Self { buffers: self.buffers.iter_mut().map(tight).collect(), raw_ids: 0 }
    }

    /// The rows, in the order in which the store must take them.
    #[inline]
    pub fn batches<'a>(&'a self, head: &'a [Pattern]) -> impl Iterator<Item = (RelationId, &'a Rows)> {
        let both =
            |(buffer, atom): (&'a Buffer, &Pattern)| [(atom.relation, &*buffer.sifted), (atom.relation, &buffer.raw)];
        self.buffers.iter().zip(head).flat_map(both).filter(|(_, rows)| !rows.is_empty())
    }
}
