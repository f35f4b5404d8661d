//! Which file each of some numbered facts is from. They come in long runs, so only the start of each is noted.

use std::sync::Arc;

#[derive(Clone, Debug)]
struct Run {
    first: usize,
    file: Option<Arc<str>>,
}

/// The files of some facts, by their numbers. The facts before the first run have none.
#[derive(Clone, Debug, Default)]
pub struct FileRuns {
    /// In the order of their starts. Where several start at one number, all but the last are empty.
    runs: Vec<Run>,
}

impl FileRuns {
    /// The file of the fact with this number, if it has one.
    pub fn file_of(&self, number: usize) -> Option<&Arc<str>> {
        let started = self.runs.partition_point(|run| run.first <= number);
        self.runs[..started].last()?.file.as_ref()
    }

    /// The file that further facts are from, unless another run begins.
    pub fn last_file(&self) -> Option<&Arc<str>> {
        self.runs.last()?.file.as_ref()
    }

    /// Puts the facts from `first` on down to `file`. No run may start later than that.
    pub fn begin(&mut self, first: usize, file: Option<Arc<str>>) {
        self.runs.pop_if(|last| last.first == first);
        self.runs.push(Run { first, file });
    }

    /// Follows the removal of some facts. `kept_before` tells how many of those before an old number are left.
    pub fn renumber(&mut self, kept_before: impl Fn(usize) -> usize) {
        for run in &mut self.runs {
            run.first = kept_before(run.first);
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

    /// The files of the first `count` facts, with a dash for none.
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
