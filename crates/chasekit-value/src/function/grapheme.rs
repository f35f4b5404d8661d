//! Counting, cutting and searching text by grapheme clusters, each in linear time.

use memchr::memmem;
use unicode_segmentation::UnicodeSegmentation;

/// The byte that [`marked`] puts at a boundary between grapheme clusters. UTF-8 never has it.
const MARK: u8 = 0xFF;

/// Whether each byte of `text` is sure to be a grapheme cluster. In ASCII only `"\r\n"` is a longer one.
fn is_simple(text: &str) -> bool {
    text.is_ascii() && !text.contains('\r')
}

/// The offsets at which the grapheme clusters of `text` start.
fn starts(text: &str) -> impl Iterator<Item = usize> {
    text.grapheme_indices(true).map(|(start, _)| start)
}

pub(super) fn count(text: &str) -> usize {
    if is_simple(text) { text.len() } else { starts(text).count() }
}

pub(super) fn reverse(text: &str) -> String {
    if is_simple(text) { text.chars().rev().collect() } else { text.graphemes(true).rev().collect() }
}

/// Splits `text` after its first `count` grapheme clusters, or at its end if it has fewer.
pub(super) fn split(text: &str, count: usize) -> (&str, &str) {
    let offset = if is_simple(text) { Some(count) } else { starts(text).nth(count) };
    offset.and_then(|offset| text.split_at_checked(offset)).unwrap_or((text, ""))
}

/// Whether cutting `text` at `offset` leaves all grapheme clusters whole.
fn is_boundary(text: &str, offset: usize) -> bool {
    offset == text.len() || is_simple(text) || starts(text).find(|&start| start >= offset) == Some(offset)
}

/// Whether `text` starts with `start`, and that ends at a boundary between its grapheme clusters.
pub(super) fn starts_with(text: &str, start: &str) -> bool {
    text.starts_with(start) && is_boundary(text, start.len())
}

/// Whether `text` ends with `end`, and that starts at a boundary between its grapheme clusters.
pub(super) fn ends_with(text: &str, end: &str) -> bool {
    text.strip_suffix(end).is_some_and(|rest| is_boundary(text, rest.len()))
}

/// The offset of the first occurrence of `part` in `text` that starts and ends at boundaries between grapheme clusters.
pub(super) fn find(text: &str, part: &str) -> Option<usize> {
    let first = text.find(part)?;
    if is_simple(text) {
        return Some(first);
    }
    // With the boundaries spelled out in both, one search for bytes passes over all matches that cut a cluster.
    let marked_text = marked(text);
    let found = memmem::find(&marked_text, &marked(part))?;
    Some(marked_text[..found].iter().filter(|&&byte| byte != MARK).count())
}

/// The bytes of `text`, with the byte [`MARK`] between its grapheme clusters and at both ends.
fn marked(text: &str) -> Vec<u8> {
    let mut bytes = vec![MARK];
    for cluster in text.graphemes(true) {
        bytes.extend_from_slice(cluster.as_bytes());
        bytes.push(MARK);
    }
    bytes
}
