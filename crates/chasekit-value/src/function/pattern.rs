//! `REGEX` and `REPLACE`, with a bounded cache of compiled patterns for each thread.
//!
//! Compiling takes thousands of times as long as matching, and patterns can come from the data. A compiled pattern does
//! not tell its size, so each is first tried under a small limit, and counts as the limit that it kept.

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::HashMap;

use chasekit_diagnostic::{DiagnosticBuilder, invalid, too_large};
use regex::{Regex, RegexBuilder};

use super::datum::{Datum, Outcome};
use super::failure::Failure::{self, BadPattern, WrongType};
use super::text::{self, Text};
use crate::limits::{MAX_PATTERN_BYTES, MAX_REGEX_BYTES, MAX_TEXT_WORK};

/// The size limit for the first attempt to compile a regular expression. Only one that exceeds it is compiled again
/// under [`MAX_REGEX_BYTES`]. The `regex` crate does not report sizes, so this is how the cache tells that a pattern is
/// small. Most are: `\w` takes about a fifth of it.
const SMALL_REGEX_BYTES: usize = 256 << 10;

/// The capacity of each thread's cache of compiled regular expressions. Their real sizes are unknown, so each is
/// charged an upper bound. That gives room for about 500 small ones, or a dozen of the largest.
const CACHE_BYTES: usize = 128 << 20;

/// The charges that the cache may hold under any limit on memory: room for 16 small patterns, which take far less.
const LEAST_CACHE_BYTES: usize = 4 << 20;

thread_local! {
    static CACHE: RefCell<Cache> = RefCell::default();
}

enum Compiled {
    Valid(Regex),
    /// The pattern is malformed, for this reason.
    Malformed(Box<str>),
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

    fn trim(&mut self, bytes: usize) {
        if self.bytes > bytes.max(LEAST_CACHE_BYTES) && self.patterns.len() > 1 {
            *self = Self::default();
        }
    }
}

pub(super) fn trim_cache(bytes: usize) {
    // A run may be started while the thread ends, and its cache is gone.
    _ = CACHE.try_with(|cache| cache.borrow_mut().trim(bytes));
}

/// Compiles the regular expression `pattern`. Also returns the bytes to charge for it in the cache:
/// [`SMALL_REGEX_BYTES`] if it fits that limit or does not compile, and [`MAX_REGEX_BYTES`] otherwise.
fn compile(pattern: &str) -> (Compiled, usize) {
    for limit in [SMALL_REGEX_BYTES, MAX_REGEX_BYTES] {
        match RegexBuilder::new(pattern).size_limit(limit).dfa_size_limit(limit).build() {
            Ok(regex) => return (Compiled::Valid(regex), limit),
            Err(regex::Error::CompiledTooBig(_)) => {}
            Err(error) => {
                // The lines before the last repeat the pattern.
                let reason = error.to_string().lines().next_back().unwrap_or_default().replace("error: ", "");
                return (Compiled::Malformed(reason.into()), SMALL_REGEX_BYTES);
            }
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

/// `pattern` with SPARQL's `flags` written into it.
fn with_flags<'a>(pattern: &'a str, flags: &str) -> Result<Cow<'a, str>, Failure> {
    if !flags.chars().all(|flag| "smixq".contains(flag)) {
        return Err(BadPattern);
    }
    let is_literal = flags.contains('q');
    let pattern: Cow<'_, str> = match is_literal {
        true => regex::escape(pattern).into(),
        false if flags.contains('x') => without_spaces(pattern).into(),
        false => pattern.into(),
    };
    let modes: String = if is_literal { "i" } else { "smi" }.chars().filter(|&flag| flags.contains(flag)).collect();
    Ok(if modes.is_empty() { pattern } else { format!("(?{modes}){pattern}").into() })
}

/// `pattern` without the white space outside its character classes. The `regex` crate's own flag `x` also takes `#` for a
/// comment, which SPARQL's does not.
fn without_spaces(pattern: &str) -> String {
    let (mut kept, mut depth, mut is_escaped) = (String::new(), 0_usize, false);
    for sign in pattern.chars() {
        match sign {
            ' ' | '\t' | '\n' | '\r' if depth == 0 => continue,
            '[' if !is_escaped => depth += 1,
            ']' if !is_escaped => depth = depth.saturating_sub(1),
            _ => {}
        }
        is_escaped = sign == '\\' && !is_escaped;
        kept.push(sign);
    }
    kept
}

/// The content of the string `argument`, or no text if there is no such argument.
fn content(argument: Option<&Datum>) -> Result<&str, Failure> {
    argument.map_or(Ok(""), |argument| Ok(Text::of(argument)?.content))
}

fn with_regex(pattern: &str, flags: &str, read: impl FnOnce(&Regex) -> Outcome) -> Outcome {
    with_compiled(&with_flags(pattern, flags)?, |compiled| match compiled {
        Compiled::Valid(regex) => read(regex),
        Compiled::Malformed(_) | Compiled::TooLarge => Err(BadPattern),
    })
}

/// `REGEX(text, pattern, flags)`, where the flags are optional.
pub(super) fn matches(arguments: &[Datum]) -> Outcome {
    let (text, pattern) = text::pair(arguments.get(..2).ok_or(WrongType)?)?;
    with_regex(pattern, content(arguments.get(2))?, |regex| Ok(regex.is_match(text.content).into()))
}

/// `REPLACE(text, pattern, replacement, flags)`, where the flags are optional.
pub(super) fn replace(arguments: &[Datum]) -> Outcome {
    let (text, pattern) = text::pair(arguments.get(..2).ok_or(WrongType)?)?;
    let (replacement, flags) = (content(arguments.get(2))?, content(arguments.get(3))?);
    with_regex(pattern, flags, |regex| {
        let parts =
            if flags.contains('q') { vec![Part::Text(replacement)] } else { parts(replacement, regex.captures_len())? };
        let mut result = String::new();
        let mut append = |piece: &str| text::check_size(result.len() + piece.len()).map(|()| result.push_str(piece));
        let mut done = 0;
        for (number, groups) in regex.captures_iter(text.content).enumerate() {
            // The search for each match may read all the rest of the text, and no limit can stop a function.
            if number * text.content.len() > MAX_TEXT_WORK {
                return Err(Failure::TooLarge);
            }
            let whole = groups.get_match();
            append(&text.content[done..whole.start()])?;
            done = whole.end();
            for part in &parts {
                append(match *part {
                    Part::Text(piece) => piece,
                    Part::Group(number) => groups.get(number).map_or("", |group| group.as_str()),
                })?;
            }
        }
        append(&text.content[done..])?;
        text.with(&result)
    })
}

/// A part of the replacement of `REPLACE`.
enum Part<'a> {
    Text(&'a str),
    /// What the group with this number has matched, written `$1`.
    Group(usize),
}

/// Reads a `replacement` for a pattern with `groups` groups, the whole match included. `\$` and `\\` are those signs.
fn parts(mut replacement: &str, groups: usize) -> Result<Vec<Part<'_>>, Failure> {
    let mut parts = Vec::new();
    while let Some(at) = replacement.find(['$', '\\']) {
        parts.push(Part::Text(&replacement[..at]));
        let digit = |byte: u8| usize::from(byte - b'0');
        let (part, length) = match replacement.as_bytes()[at..] {
            [b'\\', b'$' | b'\\', ..] => (Part::Text(&replacement[at + 1..at + 2]), 2),
            [b'$', tens @ b'0'..=b'9', ones @ b'0'..=b'9', ..] if 10 * digit(tens) + digit(ones) < groups => {
                (Part::Group(10 * digit(tens) + digit(ones)), 3)
            }
            [b'$', ones @ b'0'..=b'9', ..] => (Part::Group(digit(ones)), 2),
            _ => return Err(BadPattern),
        };
        parts.push(part);
        replacement = &replacement[at + length..];
    }
    parts.push(Part::Text(replacement));
    Ok(parts)
}

/// Fails if no call can have a value with these arguments. `pattern`, `replacement` and `flags` are
/// `None` where they are not known before the call.
pub(super) fn check(
    pattern: Option<&str>,
    replacement: Option<&str>,
    flags: Option<&str>,
) -> Result<(), DiagnosticBuilder> {
    // Unknown flags may make any pattern and any replacement plain text.
    let Some(flags) = flags else { return Ok(()) };
    let flagged = with_flags(pattern.unwrap_or_default(), flags).map_err(|_| {
        invalid(format!("`{flags}` are no flags of a pattern")).hint("there are `s`, `m`, `i`, `x` and `q`")
    })?;
    if let Some(replacement) = replacement.filter(|it| !flags.contains('q') && parts(it, 0).is_err()) {
        let error = invalid(format!("the replacement `{replacement}` has a `$` without a number, or a lone backslash"));
        return Err(error.hint("put a backslash before a sign that is meant as text"));
    }
    let past_limit = |message: String| Err(too_large(message).hint("make it simpler"));
    if flagged.len() > MAX_PATTERN_BYTES {
        return past_limit(format!("this pattern is longer than the limit of {MAX_PATTERN_BYTES} bytes"));
    }
    with_compiled(&flagged, |compiled| match compiled {
        Compiled::Valid(_) => Ok(()),
        Compiled::Malformed(reason) => {
            Err(invalid(format!("the pattern `{}` is malformed: {reason}", pattern.unwrap_or_default()))
                .hint(BadPattern.hint()))
        }
        Compiled::TooLarge => {
            past_limit(format!("this pattern compiles to more than the limit of {MAX_REGEX_BYTES} bytes"))
        }
    })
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
