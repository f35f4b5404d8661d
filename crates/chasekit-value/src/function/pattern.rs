//! `REGEX`, with a bounded cache of compiled patterns for each thread.
//!
//! Compiling takes thousands of times as long as matching, and patterns can come from the data. A compiled pattern does
//! not tell its size, so each is first tried under a small limit, and counts as the limit that it kept.

use std::cell::RefCell;
use std::collections::HashMap;

use regex::{Regex, RegexBuilder};

use super::{Datum, text};
use crate::limits::{MAX_PATTERN_BYTES, MAX_REGEX_BYTES};

/// The size limit for the first attempt to compile a regular expression. Only one that exceeds it is compiled again
/// under [`MAX_REGEX_BYTES`]. The `regex` crate does not report sizes, so this is how the cache tells that a pattern is
/// small. Most are: `\w` takes about a fifth of it.
const SMALL_REGEX_BYTES: usize = 256 << 10;

/// The capacity of each thread's cache of compiled regular expressions. Their real sizes are unknown, so each is
/// charged an upper bound. That gives room for about 500 small ones, or a dozen of the largest.
const CACHE_BYTES: usize = 128 << 20;

thread_local! {
    static CACHE: RefCell<Cache> = RefCell::default();
}

enum Compiled {
    Valid(Regex),
    Malformed,
    TooLarge,
}

#[derive(Default)]
struct Cache {
    patterns: HashMap<Box<str>, Compiled>,
    bytes: usize,
}

impl Cache {
    fn with<T>(&mut self, pattern: &str, read: impl FnOnce(&Compiled) -> T) -> T {
        if let Some(compiled) = self.patterns.get(pattern) {
            return read(compiled);
        }
        let (compiled, bytes) = compile(pattern);
        if self.bytes + bytes > CACHE_BYTES {
            *self = Self::default();
        }
        self.bytes += bytes;
        read(self.patterns.entry(pattern.into()).or_insert(compiled))
    }
}

/// Compiles the regular expression `pattern`. Also returns the bytes to charge for it in the cache:
/// [`SMALL_REGEX_BYTES`] if it fits that limit or does not compile, and [`MAX_REGEX_BYTES`] otherwise.
fn compile(pattern: &str) -> (Compiled, usize) {
    for limit in [SMALL_REGEX_BYTES, MAX_REGEX_BYTES] {
        match RegexBuilder::new(pattern).size_limit(limit).dfa_size_limit(limit).build() {
            Ok(regex) => return (Compiled::Valid(regex), limit),
            Err(regex::Error::CompiledTooBig(_)) => {}
            Err(_) => return (Compiled::Malformed, SMALL_REGEX_BYTES),
        }
    }
    (Compiled::TooLarge, SMALL_REGEX_BYTES)
}

fn with_compiled<T>(pattern: &str, read: impl FnOnce(&Compiled) -> T) -> T {
    if pattern.len() > MAX_PATTERN_BYTES {
        return read(&Compiled::TooLarge);
    }
    CACHE.with_borrow_mut(|cache| cache.with(pattern, read))
}

pub(super) fn matches(arguments: &[Datum]) -> Option<bool> {
    let (text, pattern) = text::pair(arguments).ok()?;
    with_compiled(pattern, |compiled| match compiled {
        Compiled::Valid(regex) => Some(regex.is_match(text.content)),
        Compiled::Malformed => Some(false),
        Compiled::TooLarge => None,
    })
}

pub(super) fn is_malformed(pattern: &str) -> bool {
    with_compiled(pattern, |compiled| matches!(compiled, Compiled::Malformed))
}

/// Fails with a message if `pattern` is too large for any call of `REGEX` to have a value.
pub(super) fn check(pattern: &str) -> Result<(), String> {
    if pattern.len() > MAX_PATTERN_BYTES {
        Err(format!("this pattern is longer than the limit of {MAX_PATTERN_BYTES} bytes"))
    } else if with_compiled(pattern, |compiled| matches!(compiled, Compiled::TooLarge)) {
        Err(format!("this pattern compiles to more than the limit of {MAX_REGEX_BYTES} bytes"))
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cache_stays_within_its_bound() {
        let most = CACHE_BYTES / SMALL_REGEX_BYTES;
        let mut cache = Cache::default();
        for number in 0..2 * most + 1 {
            let text = number.to_string();
            assert!(cache.with(&text, |compiled| matches!(compiled, Compiled::Valid(regex) if regex.is_match(&text))));
            assert!(cache.patterns.len() <= most);
        }
    }
}
