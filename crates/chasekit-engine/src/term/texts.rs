//! The way from ids back to values.

use std::sync::Arc;

use chasekit_syntax::Value;
use chasekit_syntax::value::{self, Tag};

use super::Id;

/// The constants on one page. A page is what has to be copied when a constant is added while a clone lives.
const PAGE: usize = 1024;

#[derive(Clone, Debug, Default)]
struct Page {
    /// For each constant, where it ends in `text`, times 16, plus its tag.
    ends: Vec<u64>,
    text: String,
}

/// The texts of the constants, by id. A clone costs nothing, and keeps the constants that there were at the time.
#[derive(Clone, Debug, Default)]
pub struct Texts {
    full: Arc<Vec<Arc<Page>>>,
    open: Arc<Page>,
    bytes: usize,
}

impl Texts {
    /// The number of constants.
    pub(super) fn len(&self) -> usize {
        self.full.len() * PAGE + self.open.ends.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn push(&mut self, tag: Tag, text: &str) {
        let page = Arc::make_mut(&mut self.open);
        page.text.push_str(text);
        page.ends.push((page.text.len() as u64) << 4 | tag as u64);
        self.bytes += text.len() + size_of::<u64>();
        if page.ends.len() == PAGE {
            // The copy has no spare room, and the open page keeps its buffers for the next constants.
            Arc::make_mut(&mut self.full).push(Arc::new(page.clone()));
            page.ends.clear();
            page.text.clear();
        }
    }

    /// The tag and the text of the constant with this number.
    #[inline]
    pub(super) fn get(&self, number: u32) -> (Tag, &str) {
        let page = self.full.get(number as usize / PAGE).unwrap_or(&self.open);
        let at = number as usize % PAGE;
        let start = at.checked_sub(1).map_or(0, |before| page.ends[before] >> 4);
        let end = page.ends[at];
        (Tag::ALL[end as usize % 16], &page.text[start as usize..(end >> 4) as usize])
    }

    /// Calls `read` with the tag and the canonical text of a constant or a null.
    pub fn with_text<T>(&self, id: Id, read: impl FnOnce(Tag, &str) -> T) -> T {
        if let Some(number) = id.null_number() {
            read(Tag::Null, itoa::Buffer::new().format(number))
        } else if let Some(number) = id.integer() {
            read(Tag::Integer, itoa::Buffer::new().format(number))
        } else {
            let (tag, text) = self.get(id.0);
            read(tag, text)
        }
    }

    /// The constant or null that `id` stands for.
    pub fn value(&self, id: Id) -> Value {
        self.with_text(id, value::decode)
    }
}
