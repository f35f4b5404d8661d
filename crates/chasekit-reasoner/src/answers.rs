//! The answers to a query.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use chasekit_diagnostic::{Diagnostic, InputError, list};
use chasekit_engine::Solution;
use chasekit_plan::{Program, document};
use chasekit_syntax::document::arity_clash;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Query, Term};
use chasekit_value::convert::FromValues;
use chasekit_value::{Value, convert};

/// One answer: a value for each term in the head of the query. It prints with commas between them.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Answer(Vec<Value>);

impl Answer {
    /// The values of the answer, in the order of the query's head.
    pub fn values(&self) -> &[Value] {
        &self.0
    }

    /// Turns the answer into its values, in the order of the query's head.
    pub fn into_values(self) -> Vec<Value> {
        self.0
    }

    /// Converts the answer to a tuple of Rust values.
    ///
    /// # Errors
    /// If `T` has more or fewer elements than the answer has values, or a value does not convert to the type of its
    /// element. The error names the column.
    pub fn to_tuple<T: FromValues>(&self) -> Result<T, InputError> {
        self.read(&[])
    }

    /// Converts the answer to a tuple of Rust values. An error names the column by its term in `head`, the head of the
    /// query.
    fn read<T: FromValues>(&self, head: &[Term]) -> Result<T, InputError> {
        convert::read(&self.0, &format_args!("the answer `{self}`"), &|column| head.get(column).map(Term::to_string))
    }
}

impl IntoIterator for Answer {
    type Item = Value;
    type IntoIter = std::vec::IntoIter<Value>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&list(&self.0))
    }
}

/// An iterator over the distinct answers to a query. A Boolean query has one if it holds, and else none.
#[derive(Clone)]
pub struct Answers {
    solution: Arc<Solution>,
    /// The indices of the answers that have not been yielded.
    left: Range<usize>,
}

impl Answers {
    pub(crate) fn new(solution: Solution) -> Self {
        Self { left: 0..solution.len(), solution: Arc::new(solution) }
    }

    /// The warnings about the query. They say which matches were dropped because an expression had no value, as on a
    /// division by zero.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.solution.warnings
    }

    pub(crate) fn prepend_warnings(&mut self, warnings: &[Diagnostic]) {
        Arc::make_mut(&mut self.solution).warnings.splice(..0, warnings.iter().cloned());
    }

    /// Converts the answers that this iterator has not yielded yet to tuples of Rust values.
    ///
    /// ```
    /// use chasekit::Iri;
    ///
    /// let model = chasekit::chase(&"age(ada, 36) .".parse()?)?;
    /// let ages = model.answers(&"q(?who, ?age) :- age(?who, ?age) .".parse()?)?;
    /// assert_eq!(ages.clone().tuples::<(Iri, u8)>()?, [(Iri("ada".to_owned()), 36)]);
    /// assert!(ages.tuples::<(Iri, String)>().unwrap_err().to_string().contains("column 2 (`?age`)"));
    /// # Ok::<(), chasekit::Error>(())
    /// ```
    ///
    /// # Errors
    /// At the first answer that has more or fewer values than `T` has elements, or a value that does not convert to the
    /// type of its element. The error names the column.
    pub fn tuples<T: FromValues>(self) -> Result<Vec<T>, InputError> {
        let solution = Arc::clone(&self.solution);
        self.map(|answer| answer.read(&solution.terms)).collect()
    }

    /// Whether no answer is left.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl Iterator for Answers {
    type Item = Answer;

    fn next(&mut self) -> Option<Answer> {
        self.left.next().map(|index| Answer(self.solution.answer(index)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.left.size_hint()
    }
}

impl ExactSizeIterator for Answers {}

impl std::iter::FusedIterator for Answers {}

impl fmt::Debug for Answers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Answers").field("len", &self.len()).finish_non_exhaustive()
    }
}

/// Prepares `query` to be asked of `program`, and returns it. Its constants take the form that they have in
/// the program's dialect.
///
/// Fails if an atom has another arity than the function `arity` gives for its predicate. Also fails if the query needs
/// an unknown function, an unknown predicate where the program is set to refuse those, or facts of DLGP's `@top` that
/// the program does not derive.
pub(crate) fn fit(
    query: &Query,
    program: &Program,
    arity: impl Fn(&str) -> Option<usize>,
) -> Result<Query, InputError> {
    document(program).check_top_is_derived(query)?;
    let query = document(program).as_asked(query)?;
    for atom in Statement::from(&query).read_atoms() {
        if let Some(known) = arity(atom.predicate()).filter(|&known| known != atom.terms().len()) {
            return Err(arity_clash(atom.predicate(), (atom.terms().len(), atom.span()), (known, None)));
        }
    }
    Ok(query)
}
