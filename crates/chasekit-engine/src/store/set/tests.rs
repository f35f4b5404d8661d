//! Each form of a set against a `BTreeSet`.

use std::collections::{BTreeSet, HashSet};
use std::mem::discriminant;

use super::*;

fn assert_same(set: &Set, expected: &BTreeSet<u32>, probes: impl Iterator<Item = u32>) {
    assert_eq!(set.view().to_vec(), Vec::from_iter(expected.iter().copied()));
    assert_eq!(set.view().len(), expected.len());
    for probe in probes {
        assert_eq!(set.view().contains(probe), expected.contains(&probe));
        let word = expected.range(probe & !63..=probe | 63).fold(0, |word, member| word | 1 << (member % 64));
        assert_eq!(set.view().word(probe / 64), word);
    }
}

#[test]
fn every_form_acts_as_a_plain_set() {
    let mut forms = HashSet::new();
    for seed in 0..40 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let starts = [0, 70_000, 1 << 31, u32::MAX - 3_000_000].map(|start| start + rng.u32(..1000));
        let clusters = rng.usize(1..=4);
        let spread = [10, 300, 20_000, 200_000, 2_000_000][seed as usize % 5];
        let draw = |rng: &mut fastrand::Rng| starts[rng.usize(..clusters)] + rng.u32(..spread);
        let mut set = Set::default();
        let mut expected = BTreeSet::new();
        let mut added = Vec::new();
        for round in 0..12 {
            for _ in 0..rng.usize(..4 << round) {
                let member = draw(&mut rng);
                let is_new = expected.insert(member);
                assert_eq!(set.insert(member), is_new);
                if is_new {
                    added.push(member);
                }
            }
            forms.insert(discriminant(&set));
            assert_same(&set, &expected, (0..50).map(|_| draw(&mut rng)));
            rng.shuffle(&mut added);
            for member in added.split_off(rng.usize(..=added.len())) {
                set.remove(member);
                expected.remove(&member);
            }
            assert_same(&set, &expected, added.iter().copied().take(50));
        }
    }
    assert_eq!(forms.len(), 4);
}

#[test]
fn ranges_of_any_length_are_appended() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let mut set = Set::default();
        let mut expected = BTreeSet::new();
        let mut end = 0;
        for _ in 0..4 {
            let start = end + rng.u32(..70);
            let longest = [4, 130, 2000][rng.usize(..3)];
            end = start + rng.u32(..longest);
            set.append_range(start..end);
            expected.extend(start..end);
            assert_same(&set, &expected, [start, end].into_iter());
        }
    }
}

#[test]
fn a_set_that_fills_up_becomes_one_bitmap() {
    let mut members = Vec::from_iter(0..400_000);
    fastrand::Rng::with_seed(1).shuffle(&mut members);
    let mut set = Set::default();
    for member in members {
        set.insert(member);
    }
    assert!(matches!(set, Set::Bits(_)) && set.bytes() < 400_000 / 6);
}
