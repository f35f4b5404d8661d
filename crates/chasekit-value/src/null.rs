//! The labels that give a null a special meaning.

use crate::{Encoding, Tag};

/// A missing value as it is written: a null without a label.
pub const MISSING: Encoding<&str> = Encoding::Text(Tag::Label, "");

/// The label for a missing value that comes from Rust. It can be written, as a program with it can be printed.
pub(crate) fn missing_label(random: u128) -> String {
    format!("missing_{random:032x}")
}

/// Whether the null with `label` is a missing value.
#[inline]
pub fn is_missing_label(label: &str) -> bool {
    label.strip_prefix("missing_").is_some_and(|digits| is_hex(digits, 32))
}

/// The label under which a file has the null that prints as `_:numeral` in the result with this `fingerprint`.
pub fn result_label(fingerprint: u64, numeral: &str) -> String {
    format!("r{fingerprint:016x}_{numeral}")
}

/// Whether `label` is a [`result_label`], and so means the same null in whatever file it is.
#[inline]
pub fn is_result_label(label: &str) -> bool {
    let parts = label.strip_prefix('r').and_then(|rest| rest.split_once('_'));
    parts.is_some_and(|(fingerprint, numeral)| is_hex(fingerprint, 16) && numeral.parse::<u32>().is_ok())
}

fn is_hex(digits: &str, length: usize) -> bool {
    digits.len() == length && digits.bytes().all(|byte| byte.is_ascii_hexdigit())
}
