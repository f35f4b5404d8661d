//! Tells a misspelt name from one that is merely similar.

/// Whether `name` is likely a typo for the similar name `near`: it has another namespace or case, or is two edits away
/// at most. Neighbours in a series, such as `p` and `q` or `c12` and `c13`, are no typos.
pub(super) fn is_typo(name: &str, near: &str) -> bool {
    const MAX_TYPOS: usize = 2;
    let [name, near] = [name, near].map(|it| it.rsplit(['/', '#']).next().unwrap_or(it));
    let letters = |text: &str| text.replace(|c: char| c.is_ascii_digit(), "");
    let is_word = (3..=64).contains(&letters(name).chars().count());
    name.eq_ignore_ascii_case(near)
        || is_word && letters(name) != letters(near) && strsim::osa_distance(name, near) <= MAX_TYPOS
}
