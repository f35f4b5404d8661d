//! The texts of some constants with neighbouring ids.
//!
//! Long names that come together are mostly alike. So a text may take its beginning and its end from a *model*, an
//! earlier text of its page that is stored whole:
//!
//! | Text | Stored | From the model |
//! |---|---|---|
//! | `student17@example.org` | `student17@example.org` | |
//! | `student205@example.org` | `205` | 7 bytes before, 12 after |

use chasekit_syntax::value::Tag;

/// The constants on a full page, whose places fit a byte.
pub(super) const PAGE: usize = 256;
/// A shorter text is stored whole, as it is read faster so and has little to save.
const SHORTEST_TO_SHARE: usize = 16;
/// How many models are tried: about one for each column of a table.
const MODELS: usize = 4;

#[derive(Clone, Copy, Debug)]
struct Entry {
    /// Where its own bytes end. They start where those of the last entry end.
    end: u32,
    tag: Tag,
    model: u8,
    /// The bytes that it takes from the beginning of the model, and from its end.
    prefix: u8,
    suffix: u8,
}

/// A constant, with its text in three pieces.
#[derive(Clone, Copy)]
pub(super) struct Stored<'a> {
    pub tag: Tag,
    pub pieces: [&'a str; 3],
}

impl Stored<'_> {
    #[inline]
    pub fn is(&self, tag: Tag, text: &str) -> bool {
        let rest = match self.pieces {
            ["", _, ""] => Some(text),
            [prefix, _, suffix] => text.strip_prefix(prefix).and_then(|rest| rest.strip_suffix(suffix)),
        };
        self.tag == tag && rest == Some(self.pieces[1])
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Page {
    entries: Vec<Entry>,
    text: String,
    /// The places of the models that were last of use, the latest first.
    models: [Option<u8>; MODELS],
}

impl Page {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.entries.as_slice()) + self.text.len()
    }

    pub fn has_room_for(&self, text: &str) -> bool {
        u32::try_from(self.text.len() + text.len()).is_ok()
    }

    /// Drops all constants, but keeps the memory.
    pub fn clear(&mut self) {
        self.entries.clear();
        self.text.clear();
        self.models = [None; MODELS];
    }

    #[inline(always)]
    fn own_text(&self, at: usize) -> &str {
        let start = at.checked_sub(1).map_or(0, |before| self.entries[before].end);
        &self.text[start as usize..self.entries[at].end as usize]
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> Stored<'_> {
        let Entry { tag, model, prefix, suffix, .. } = self.entries[at];
        if prefix == 0 && suffix == 0 {
            return Stored { tag, pieces: ["", self.own_text(at), ""] };
        }
        let model = self.own_text(model.into());
        Stored {
            tag,
            pieces: [&model[..prefix.into()], self.own_text(at), &model[model.len() - usize::from(suffix)..]],
        }
    }

    /// Adds a constant that the page [has room for](Self::has_room_for).
    pub fn push(&mut self, tag: Tag, text: &str) {
        let (model, [prefix, suffix]) = if text.len() < SHORTEST_TO_SHARE { (0, [0, 0]) } else { self.choose(text) };
        self.text.push_str(&text[prefix.into()..text.len() - usize::from(suffix)]);
        self.entries.push(Entry { end: self.text.len() as u32, tag, model, prefix, suffix });
    }

    /// The first model that has most of `text`, and what it has. If there is none, the text becomes a model.
    fn choose(&mut self, text: &str) -> (u8, [u8; 2]) {
        for (rank, model) in self.models.into_iter().flatten().enumerate() {
            let shared = shared(text, self.own_text(model.into()));
            if 3 * (usize::from(shared[0]) + usize::from(shared[1])) >= 2 * text.len().min(u8::MAX.into()) {
                self.models[..=rank].rotate_right(1);
                return (model, shared);
            }
        }
        self.models.rotate_right(1);
        self.models[0] = Some(self.len() as u8);
        (0, [0, 0])
    }
}

/// The bytes of whole characters that `text` has in common with `model`: at the beginning, and then at the end.
fn shared(text: &str, model: &str) -> [u8; 2] {
    let most = usize::from(u8::MAX);
    let (own, other) = (text.as_bytes(), model.as_bytes());
    let words = 8 * equal(own.as_chunks::<8>().0.iter(), other.as_chunks().0.iter());
    let prefix = most.min(words + equal(own[words..].iter(), other[words..].iter()));
    let prefix = (0..=prefix).rfind(|&len| text.is_char_boundary(len)).unwrap_or(0);
    let suffix = most.min(equal(own[prefix..].iter().rev(), other.iter().rev()));
    let suffix = (0..=suffix).rfind(|&len| text.is_char_boundary(text.len() - len)).unwrap_or(0);
    [prefix as u8, suffix as u8]
}

/// For how many items two lists agree.
#[inline]
fn equal<T: PartialEq>(left: impl Iterator<Item = T>, right: impl Iterator<Item = T>) -> usize {
    left.zip(right).take_while(|(left, right)| left == right).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_that_are_alike_are_stored_in_part() {
        let mut page = Page::default();
        for text in ["student17@example.org", "a course that has a long name", "student205@example.org"] {
            page.push(Tag::Iri, text);
        }
        assert_eq!(page.get(2).pieces, ["student", "205", "@example.org"]);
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
            texts.iter().for_each(|text| page.push(Tag::String, text));
            for (at, text) in texts.iter().enumerate() {
                assert_eq!(page.get(at).pieces.concat(), *text);
                assert!(texts.iter().all(|other| page.get(at).is(Tag::String, other) == (other == text)));
            }
        }
    }
}
