//! Ids for prices, time stamps and other scalars that lie close together, which take no memory of their own.
//!
//! A *block* is 65,536 scalars in a row, such as the seconds of 18 hours in one time zone. The first of them to be
//! interned gets a range of ids for the whole block. To encode or decode any of them then takes one look into a table
//! that fits the CPU cache, where an entry of the dictionary would take two cache misses.
//!
//! Invariant: a scalar has an entry of its own only if its block has no ids and all ranges are taken. Ranges are never
//! given back, so no scalar has two ids.

use std::sync::Arc;

use chasekit_value::Scalar;
use chasekit_value::scalar::Block;
use foldhash::HashMap;

use super::Id;
use super::id::MAX_BLOCKS;

/// The blocks of scalars that have ids. A clone is a cheap snapshot.
#[derive(Clone, Debug, Default)]
pub(super) struct Blocks(Arc<Table>);

#[derive(Clone, Debug, Default)]
struct Table {
    /// The first scalar of each block, by the number of the block.
    firsts: Vec<Scalar>,
    /// The number of each block.
    numbers: HashMap<Block, u16>,
    /// A direct-mapped cache of `numbers`, in which a lookup takes a few instructions. It is empty until there is a block.
    latest: Vec<Option<(Block, u16)>>,
}

impl Blocks {
    /// The id of `scalar`, if its block has ids.
    #[inline(always)]
    pub fn find(&self, scalar: Scalar) -> Option<Id> {
        let (block, position) = scalar.to_block()?;
        match self.0.latest.get(usize::from(block.slot()))? {
            &Some((known, number)) if known == block => Some(Id::in_block(number, position)),
            _ => Some(Id::in_block(*self.0.numbers.get(&block)?, position)),
        }
    }

    /// The id of `scalar`, if its block has ids or can get them now.
    pub fn intern(&mut self, scalar: Scalar) -> Option<Id> {
        self.find(scalar).or_else(|| {
            let (block, position) = scalar.to_block().filter(|_| self.0.firsts.len() < MAX_BLOCKS)?;
            let table = Arc::make_mut(&mut self.0);
            let number = table.firsts.len() as u16;
            table.firsts.push(scalar.first_in_block(position));
            table.numbers.insert(block, number);
            table.latest.resize(1 << u8::BITS, None);
            table.latest[usize::from(block.slot())] = Some((block, number));
            Some(Id::in_block(number, position))
        })
    }

    /// The scalar that `id` stands for, if it is in a block.
    #[inline(always)]
    pub fn scalar(&self, id: Id) -> Option<Scalar> {
        let (number, position) = id.block()?;
        Some(self.0.firsts[usize::from(number)].in_block(position))
    }

    pub fn bytes(&self) -> usize {
        size_of::<Scalar>() * (self.0.firsts.capacity() + 2 * (self.0.numbers.capacity() + self.0.latest.len()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scalar_keeps_its_id_when_all_blocks_are_taken() {
        let mut blocks = Blocks::default();
        let mut ids = Vec::new();
        for block in -9000..9000_i64 {
            let scalar = Scalar::Integer(65_537 * block);
            ids.push((scalar, blocks.intern(scalar)));
        }
        assert_eq!(ids.iter().filter(|(_, id)| id.is_some()).count(), MAX_BLOCKS);
        for (scalar, id) in ids {
            assert_eq!((blocks.find(scalar), blocks.intern(scalar)), (id, id));
            assert!(id.is_none_or(|id| blocks.scalar(id) == Some(scalar) && id.integer().is_none() && !id.is_null()));
        }
    }
}
