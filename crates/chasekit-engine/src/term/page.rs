//! A page of the dictionary: some constants with consecutive ids, each a scalar or a text under front coding.
//!
//! Long names that come together are mostly alike. So a text may take a prefix, and unlike in plain front coding also a
//! suffix, from a *base*: an earlier text of its page that is stored whole.
//!
//! | Text | Stored | From the base |
//! |---|---|---|
//! | `student17@example.org` | `student17@example.org` | |
//! | `student205@example.org` | `205` | 7 bytes before, 12 after |

use chasekit_value::{Encoding, Scalar, Tag};

/// The number of constants on a full [`Page`], the block in which texts are stored. A position on a page fits a byte.
pub(super) const PAGE: usize = 256;
/// The dictionary compresses a text by leaving out the prefix and suffix that it shares with an earlier one, but only
/// if it has at least this many bytes. A shorter text has little to save, and is read faster whole.
const SHORTEST_CODED: usize = 16;
/// To compress a new text, the dictionary compares it with this many earlier ones, for a common prefix and suffix.
/// Texts from one column of an input table tend to be alike, so this allows for about one for each column.
const BASES: usize = 4;

/// How one constant is stored on its page. Its text may share a prefix and a suffix with an earlier text, its *base*,
/// and then only the middle is stored.
#[derive(Clone, Copy, Debug)]
struct Entry {
    /// Where this constant's bytes end in the page's string. They start where those of the previous constant end. If
    /// its text shares a prefix and a suffix with an earlier one, they are only the middle.
    end: u32,
    tag: Tag,
    /// The position on the page of an earlier constant, from whose text this one borrows its start and its end.
    /// `student205@example.org` may be stored as `205`, if that constant is `student17@example.org`.
    base: u8,
    /// How many bytes at the start of this constant's text are not stored, as the earlier constant at `base` starts
    /// with them too.
    prefix: u8,
    /// How many bytes at the end of this constant's text are not stored, as the earlier constant at `base` ends with
    /// them too.
    suffix: u8,
}

/// A stored constant. Any text is the concatenation of three pieces, of which the first and the last are borrowed from a
/// similar earlier text, and may be empty.
pub(super) type Stored<'a> = Encoding<[&'a str; 3]>;

/// Whether `stored` is `constant`.
#[inline(always)]
pub(super) fn is_same(stored: Stored<'_>, constant: Encoding<&str>) -> bool {
    match (stored, constant) {
        (Encoding::Text(own, pieces), Encoding::Text(tag, text)) => {
            let rest = match pieces {
                ["", _, ""] => Some(text),
                [prefix, _, suffix] => text.strip_prefix(prefix).and_then(|rest| rest.strip_suffix(suffix)),
            };
            own == tag && rest == Some(pieces[1])
        }
        (Encoding::Scalar(own), Encoding::Scalar(scalar)) => own == scalar,
        _ => false,
    }
}

/// Up to [`PAGE`] constants. A long text is stored without the prefix and suffix that it shares
/// with a similar earlier one.
#[derive(Clone, Debug, Default)]
pub(super) struct Page {
    entries: Vec<Entry>,
    text: String,
    /// By position, the constants that are scalars. Their entries have no text. It ends with the last of them.
    scalars: Vec<Option<Scalar>>,
    /// The positions of a few uncompressed texts of the page, most recently used first. A new text is compared with
    /// these, so that a common prefix and suffix need not be stored again.
    bases: [Option<u8>; BASES],
}

impl Page {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.entries.as_slice()) + self.text.len() + size_of_val(self.scalars.as_slice())
    }

    pub fn has_space_for(&self, constant: Encoding<&str>) -> bool {
        !matches!(constant, Encoding::Text(_, text) if u32::try_from(self.text.len() + text.len()).is_err())
    }

    /// Drops all constants of the page, but keeps the memory.
    pub fn clear(&mut self) {
        self.entries.clear();
        self.text.clear();
        self.scalars.clear();
        self.bases = [None; BASES];
    }

    #[inline(always)]
    fn own_text(&self, at: usize) -> &str {
        let start = at.checked_sub(1).map_or(0, |before| self.entries[before].end);
        &self.text[start as usize..self.entries[at].end as usize]
    }

    /// The constant at the position `at` of the page, if it is a scalar.
    #[inline(always)]
    pub fn scalar(&self, at: usize) -> Option<Scalar> {
        *self.scalars.get(at)?
    }

    /// The constant at the position `at` of the page.
    #[inline(always)]
    pub fn get(&self, at: usize) -> Stored<'_> {
        if let Some(scalar) = self.scalar(at) {
            return Encoding::Scalar(scalar);
        }
        let Entry { tag, base, prefix, suffix, .. } = self.entries[at];
        if prefix == 0 && suffix == 0 {
            return Encoding::Text(tag, ["", self.own_text(at), ""]);
        }
        let base = self.own_text(base.into());
        Encoding::Text(tag, [&base[..prefix.into()], self.own_text(at), &base[base.len() - usize::from(suffix)..]])
    }

    /// Adds `constant`, for which the page must [have space](Self::has_space_for).
    pub fn push(&mut self, constant: Encoding<&str>) {
        let (tag, text) = match constant {
            Encoding::Text(tag, text) => (tag, text),
            Encoding::Scalar(scalar) => {
                self.scalars.resize(self.entries.len(), None);
                self.scalars.push(Some(scalar));
                (scalar.tag(), "")
            }
        };
        let (base, [prefix, suffix]) = if text.len() < SHORTEST_CODED { (0, [0, 0]) } else { self.choose_base(text) };
        self.text.push_str(&text[prefix.into()..text.len() - usize::from(suffix)]);
        self.entries.push(Entry { end: self.text.len() as u32, tag, base, prefix, suffix });
    }

    /// Looks among a few recent texts of the page for one whose start and end `text` can borrow. Returns its position
    /// and the lengths of the common prefix and suffix, which must cover two thirds of `text`, or 170 bytes. If there
    /// is none, returns zeros, and offers `text` to later texts in the same way.
    fn choose_base(&mut self, text: &str) -> (u8, [u8; 2]) {
        for (rank, base) in self.bases.into_iter().flatten().enumerate() {
            let common = common_affixes(text, self.own_text(base.into()));
            if 3 * (usize::from(common[0]) + usize::from(common[1])) >= 2 * text.len().min(u8::MAX.into()) {
                // Move to front, so that the bases of a table's columns stay in the list.
                self.bases[..=rank].rotate_right(1);
                return (base, common);
            }
        }
        self.bases.rotate_right(1);
        self.bases[0] = Some(self.len() as u8);
        (0, [0, 0])
    }
}

/// The lengths in bytes of the prefix and of the suffix that `text` has in common with `base`. They are whole
/// characters, and do not overlap in `text`.
fn common_affixes(text: &str, base: &str) -> [u8; 2] {
    let most = usize::from(u8::MAX);
    let (own, other) = (text.as_bytes(), base.as_bytes());
    let words = 8 * count_equal(own.as_chunks::<8>().0.iter(), other.as_chunks().0.iter());
    let prefix = most.min(words + count_equal(own[words..].iter(), other[words..].iter()));
    let prefix = (0..=prefix).rfind(|&len| text.is_char_boundary(len)).unwrap_or(0);
    let suffix = most.min(count_equal(own[prefix..].iter().rev(), other.iter().rev()));
    let suffix = (0..=suffix).rfind(|&len| text.is_char_boundary(text.len() - len)).unwrap_or(0);
    [prefix as u8, suffix as u8]
}

/// The length of the common prefix of two sequences.
#[inline]
fn count_equal<T: PartialEq>(left: impl Iterator<Item = T>, right: impl Iterator<Item = T>) -> usize {
    left.zip(right).take_while(|(left, right)| left == right).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_that_are_alike_are_stored_in_part() {
        let mut page = Page::default();
        for text in ["student17@example.org", "a course that has a long name", "student205@example.org"] {
            page.push(Encoding::Text(Tag::Iri, text));
        }
        assert_eq!(page.get(2), Encoding::Text(Tag::Iri, ["student", "205", "@example.org"]));
    }

    #[test]
    fn every_text_reads_back_and_is_told_from_the_others() {
        // These characters share their first byte or their last.
        let letters = ["a", "é", "è", "©", "€", "₭", "ᢂ"];
        for seed in 0..30 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut word: Vec<&str> = (0..[8, 20, 400][seed as usize % 3]).map(|_| letters[rng.usize(..2)]).collect();
            let mut next_text = || {
                let at = rng.usize(..=word.len());
                let new: Vec<&str> = (0..rng.usize(..3)).map(|_| letters[rng.usize(..7)]).collect();
                word.splice(at..word.len().min(at + rng.usize(..3)), new);
                word.concat()
            };
            let texts: Vec<String> = (0..PAGE).map(|_| next_text()).collect();
            let mut page = Page::default();
            for text in &texts {
                page.push(Encoding::Text(Tag::String, text));
            }
            for (at, text) in texts.iter().enumerate() {
                assert_eq!(page.get(at).map(|pieces| pieces.concat()), Encoding::Text(Tag::String, text.clone()));
                assert!(
                    texts
                        .iter()
                        .all(|other| is_same(page.get(at), Encoding::Text(Tag::String, other)) == (other == text))
                );
            }
        }
    }
}
