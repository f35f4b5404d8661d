//! Phrases for messages: lists, plurals, and "did you mean" suggestions.

use std::cmp::Reverse;
use std::fmt::Display;

/// Joins `items` with commas.
pub fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<String>>().join(", ")
}

/// Joins `items` as in "a, b and c". At most `most` items are shown, and the rest are counted, as in "a, b and 5 more".
pub fn some_of<T: Display>(mut items: impl ExactSizeIterator<Item = T>, most: usize) -> String {
    let mut words: Vec<String> = items.by_ref().take(most).map(|item| item.to_string()).collect();
    if items.len() > 0 {
        words.push(format!("{} more", items.len()));
    }
    match &words[..] {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", list(first)),
        _ => list(words),
    }
}

/// Returns `number` followed by the text `one` if the number is 1, and by the text `many` otherwise, as in "1 row is"
/// and "2 rows are".
pub fn count<N: Display + PartialEq + From<u8>>(number: N, one: &str, many: &str) -> String {
    format!("{number} {}", if number == N::from(1) { one } else { many })
}

/// The candidate that `name` is most likely a misspelling of, if any is close enough.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // The edit distance is quadratic, and a typo is as visible in the last few characters.
    let tail = |text: &str| text.chars().rev().take(64).flat_map(char::to_lowercase).collect::<String>();
    let wanted = tail(name);
    let local = name.rsplit(['/', '#']).next().unwrap_or(name);
    let allowed = (local.chars().count() / 3).clamp(1, 4);
    candidates
        .into_iter()
        .filter(|candidate| *candidate != name)
        .map(|candidate| {
            let same_local = candidate.rsplit(['/', '#']).next() == Some(local);
            (if same_local { 0 } else { strsim::osa_distance(&wanted, &tail(candidate)) }, candidate)
        })
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, candidate)| (distance, Reverse(common_start(name, candidate))))
        .map(|(_, candidate)| candidate)
}

/// The hint "did you mean `x`?", where `x` is the candidate [`nearest`] to `name`, if any is close enough.
pub fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    nearest(name, candidates).map(|near| format!("did you mean `{near}`?"))
}

/// How many characters two names share at their start, whatever their case.
fn common_start(left: &str, right: &str) -> usize {
    left.chars().zip(right.chars()).take_while(|(left, right)| left.eq_ignore_ascii_case(right)).count()
}
