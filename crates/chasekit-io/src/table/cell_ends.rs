//! Finds the delimiters and line breaks of a text, 64 bytes at a time.
//!
//! Most cells are over before a call of `memchr3` has begun. With a mask for several cells, the search for one does not
//! have to wait for that of the last.

const WINDOW: usize = u64::BITS as usize;

/// Where cells end in the part of a text that was looked at last.
#[derive(Default)]
pub(super) struct CellEnds {
    /// The offset after that part.
    end: usize,
    /// A bit for each of its bytes, which is set if the byte ends a cell.
    mask: u64,
}

impl CellEnds {
    /// The offset of the first `delimiter` or line break from `at` on, or else the length of `bytes`.
    #[inline(always)]
    pub fn next(&mut self, bytes: &[u8], mut at: usize, delimiter: u8) -> usize {
        loop {
            if let left @ 1..=WINDOW = self.end.wrapping_sub(at) {
                match self.mask >> (WINDOW - left) {
                    0 => at = self.end,
                    ahead => return at + ahead.trailing_zeros() as usize,
                }
            }
            *self = Self { end: at + WINDOW, mask: mask(&bytes[at..], delimiter) };
        }
    }
}

/// The mask for the start of `bytes`, whose end counts as a line break.
fn mask(bytes: &[u8], delimiter: u8) -> u64 {
    /// Multiplying by this moves the lowest bit of each byte of a word into its highest byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let padded = || std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(b'\n'));
    let window: [u8; WINDOW] = bytes.first_chunk().copied().unwrap_or_else(padded);
    let flags = window.map(|byte| u8::from((byte == delimiter) | (byte == b'\n') | (byte == b'\r')));
    let words = flags.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word));
    words.rfold(0, |mask, word| mask << 8 | word.wrapping_mul(GATHER) >> 56)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ends_are_those_that_a_plain_search_finds() {
        let mut rng = fastrand::Rng::with_seed(3);
        for gap in 1..200 {
            let bytes: Vec<u8> =
                (0..rng.usize(..400)).map(|_| *b";\n\r,".get(rng.usize(..3 * gap)).unwrap_or(&b'a')).collect();
            let mut ends = CellEnds::default();
            for at in (0..=bytes.len()).step_by(rng.usize(1..9)).chain([0]) {
                let found = memchr::memchr3(b';', b'\n', b'\r', &bytes[at..]).map_or(bytes.len(), |found| at + found);
                assert_eq!(ends.next(&bytes, at, b';'), found);
            }
        }
    }
}
