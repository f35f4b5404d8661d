//! A run-length encoded map from the number of a fact to the file that it is from.

use std::sync::Arc;

/// The file that each fact of a sequence is from, stored as runs of consecutive facts. The facts before the first run
/// have no file.
#[derive(Clone, Debug, Default)]
pub struct FileRuns {
    /// For each run of consecutive facts from one file: the number of its first fact, and the file. The runs are sorted
    /// by that number. Where several start at one number, all but the last are empty.
    runs: Vec<(usize, Option<Arc<str>>)>,
}

impl FileRuns {
    /// The file that the fact with `number` is from, if it has one.
    pub fn file_of(&self, number: usize) -> Option<&Arc<str>> {
        let started = self.runs.partition_point(|&(first, _)| first <= number);
        self.runs[..started].last()?.1.as_ref()
    }

    /// The file of the facts at the end of the sequence, if they have one. Facts that are appended count as being from
    /// it too, until [`begin`](Self::begin) names another.
    pub fn last_file(&self) -> Option<&Arc<str>> {
        self.runs.last()?.1.as_ref()
    }

    /// Records that the facts from number `first` on are from `file`. Calls must come in order: no file may have been
    /// recorded as starting after `first`.
    pub fn begin(&mut self, first: usize, file: Option<Arc<str>>) {
        self.runs.pop_if(|(last, _)| *last == first);
        self.runs.push((first, file));
    }

    /// Updates the number of each file's first fact, after facts were removed from the sequence and the rest have moved
    /// up. `kept_before` maps the old number of a fact to the count of the remaining facts before it.
    pub fn renumber(&mut self, kept_before: impl Fn(usize) -> usize) {
        for (first, _) in &mut self.runs {
            *first = kept_before(*first);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn runs(starts: &[(usize, Option<&str>)]) -> FileRuns {
        let mut runs = FileRuns::default();
        for &(first, file) in starts {
            runs.begin(first, file.map(Arc::from));
        }
        runs
    }

    /// Concatenates the file names of the first `count` facts, with `-` for a fact that has no file, as in `-aab`.
    fn files(runs: &FileRuns, count: usize) -> String {
        (0..count).map(|number| runs.file_of(number).map_or("-", |file| file)).collect()
    }

    #[test]
    fn a_run_lasts_until_the_next_begins() {
        let runs = runs(&[(1, Some("a")), (3, None), (4, Some("b")), (4, Some("c"))]);
        assert_eq!(files(&runs, 6), "-aa-cc");
        assert_eq!(runs.last_file(), Some(&Arc::from("c")));
    }

    #[test]
    fn a_run_that_loses_all_its_facts_claims_no_others() {
        let mut runs = runs(&[(0, Some("a")), (2, Some("b")), (4, Some("c"))]);
        let kept = [0, 4, 5];
        runs.renumber(|old| kept.partition_point(|&number| number < old));
        assert_eq!(files(&runs, 3), "acc");
    }
}
