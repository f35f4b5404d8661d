//! A program: a document whose rules are stratified, and which is lowered when it is first run or analysed.
//!
//! The free functions give the other chasekit crates what users do not need. As methods they would be exported.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use chasekit_diagnostic::{Diagnostic, InputError, Source, UNNAMED};
use chasekit_syntax::document::{Document, StatedFacts};
use chasekit_syntax::parse::Watch;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Constraint, Fact, PreparedQuery, Query, Rule, parse};
use chasekit_value::function::Function;
use chasekit_value::{Dialect, Value};

use crate::dependencies::DependencyGraph;
use crate::egd_safety::check_egd_safety;
use crate::non_monotone::{check_no_function_reads_names, use_undone_by_egds};
use crate::on_null::with_nulls_renamed;
use crate::rules::{Origin, RuleSet};

/// Rules (TGDs and EGDs), constraints, facts and queries, parsed from text or built from code.
///
/// A program prints in `.rls` syntax, and the text parses to the same rules, constraints and facts. That syntax has
/// no place for queries, so they print as comments.
#[derive(Clone, Debug, Default)]
pub struct Program {
    document: Document,
    /// The lowered rules, cached on first use. Any change to the program that could alter them clears the cache.
    rule_set: OnceLock<Arc<RuleSet>>,
    /// Whether some rule has a negation, an aggregate, a `!=` or a function call whose result could change when an EGD
    /// merges two terms.
    has_use_undone_by_egds: bool,
}

impl Program {
    /// An empty program.
    pub fn new() -> Self {
        Self::default()
    }

    /// Parses a program in the given syntax. For `.rls`, `text.parse()` does the same.
    ///
    /// # Errors
    /// With a message for each faulty statement.
    pub fn parse_as(text: &str, dialect: Dialect) -> Result<Self, InputError> {
        let mut program = Self::new();
        parse_into(&mut program, &Source::new(UNNAMED, text), dialect, None)?;
        Ok(program)
    }

    /// Parses `text` and adds its statements. `name` stands for the text in messages, as a file name would.
    ///
    /// # Errors
    /// With a message for each faulty statement. The program is then unchanged.
    pub fn add_text(&mut self, name: &str, text: &str, dialect: Dialect) -> Result<(), InputError> {
        self.atomically(|program| parse_into(program, &Source::new(name, text), dialect, None))
    }

    /// Adds a rule: a TGD, an EGD, or a Datalog rule.
    ///
    /// # Errors
    /// If a predicate has another arity elsewhere, a function is unknown, or the rule closes a cycle through negation
    /// or an aggregate. Also if an equality rule would depend on a rule whose matches its merges can invalidate.
    /// The program is then unchanged, as after every failed `add_` method.
    pub fn add_rule(&mut self, rule: Rule) -> Result<(), InputError> {
        let statement = Statement::from(&rule);
        let has_use_undone_by_egds = self.has_use_undone_by_egds || use_undone_by_egds(statement).is_some();
        // The check looks at all rules. Most rules cannot fail it, and a check for each would take quadratic time.
        let may_fail_check = self.document.has_tops()
            || self.document.may_close_negative_cycle(&rule)
            || has_use_undone_by_egds && self.document.may_feed_egd(&rule)
            || self.document.equates_names()
                && check_no_function_reads_names(statement, self.document.functions()).is_err();
        if may_fail_check {
            return self.atomically(|program| program.document_mut().add_rule(rule).and_then(|()| program.check()));
        }
        self.document_mut().add_rule(rule)?;
        self.has_use_undone_by_egds = has_use_undone_by_egds;
        Ok(())
    }

    /// Adds a constraint.
    ///
    /// # Errors
    /// If a predicate has another arity elsewhere, or a function is unknown.
    pub fn add_constraint(&mut self, constraint: Constraint) -> Result<(), InputError> {
        edit(self, |document| document.add_constraint(constraint))
    }

    /// Adds a fact. If it has a null from the result of some chase, that is taken as the labelled null that it prints
    /// as, such as `_:0`.
    ///
    /// # Errors
    /// If the predicate has another arity elsewhere, or too many arguments, or is new to a [strict](Self::set_strict)
    /// program. Also if it is new and has the name of a test, such as `isInteger`.
    pub fn add_fact(&mut self, fact: Fact) -> Result<(), InputError> {
        if self.arity(fact.predicate()).is_some() {
            return self.document_mut().add_fact(fact);
        }
        edit(self, |document| document.add_fact(fact))
    }

    /// Declares a query that is going to be asked. That is optional, unless the query reads a predicate that DLGP's
    /// `@top` makes true of every term. It has two further effects. An imported table that no rule reads gets its arity
    /// from the query. And a chase can warn if a table spells one of the query's constants differently.
    ///
    /// # Errors
    /// If a predicate has another arity elsewhere or is new to a [strict](Self::set_strict) program, or a function is
    /// unknown.
    pub fn add_query(&mut self, query: Query) -> Result<(), InputError> {
        edit(self, |document| document.add_query(query))
    }

    /// Lets rules and queries call `function` by `name`, with `arity` arguments. Add it before the rules that do.
    ///
    /// The function has to be pure: it may be called on any thread, any number of times, also for values that turn
    /// out to be in no match. Where it gives `None` or a null, the expression has no value.
    ///
    /// Its arguments can be nulls of the input, and under `#[allow(order)]` those that rules have made. It gets them as
    /// `_:0`, `_:1` and so on, in the order of the arguments, so it can only tell which are nulls and which are the same.
    ///
    /// It may have the name of a built-in such as `YEAR` in another letter case. Like that, it then has no value for a null.
    ///
    /// ```
    /// # use chasekit_plan::Program;
    /// # use chasekit_value::{Dialect, Value};
    /// let mut program = Program::new();
    /// program.add_function("initial", 1, |name| name[0].text().get(..1).map(Value::string))?;
    /// program.add_text("rules", "letter(initial(?x)) :- person(?x) .", Dialect::Rls)?;
    /// # Ok::<(), chasekit_diagnostic::InputError>(())
    /// ```
    ///
    /// # Errors
    /// If the name is taken, or is not a letter followed by letters, digits and underscores.
    pub fn add_function(
        &mut self,
        name: &str,
        arity: usize,
        function: impl Fn(&[Value]) -> Option<Value> + Send + Sync + 'static,
    ) -> Result<(), InputError> {
        // What is known of a call where an argument is a null goes by the built-in of that name.
        let takes_nulls = Function::built_in(name).is_none();
        let call = move |arguments: &[Value]| {
            (takes_nulls || !arguments.iter().any(Value::is_null)).then(|| function(&with_nulls_renamed(arguments)))?
        };
        self.document_mut().add_function(Function::custom(name, arity, call))
    }

    /// Lets rules and queries call the pure predicate `test` by `name`, with `arity` arguments. In a body it is written
    /// like an atom, so no predicate can have that name. Add it before the rules that call it.
    ///
    /// # Errors
    /// As for `add_function`, and if the program has a predicate `name`.
    pub fn add_test(
        &mut self,
        name: &str,
        arity: usize,
        test: impl Fn(&[Value]) -> bool + Send + Sync + 'static,
    ) -> Result<(), InputError> {
        self.document_mut().add_function(Function::custom_test(name, arity, move |all| test(&with_nulls_renamed(all))))
    }

    /// Lets the `@import`s of parsed text read files, with paths relative to `folder`.
    ///
    /// Until then such a program never touches the disk. An import can name any path, so call this only for rules
    /// that you trust. Imports that have a folder keep it.
    pub fn allow_imports(&mut self, folder: impl Into<PathBuf>) {
        allow_imports_from(self, 0, &folder.into());
    }

    /// Sets the parameter `$name` to `value` in all text that is added from now on. This overrides any value that an
    /// `@parameter` directive in the text gives it.
    ///
    /// # Errors
    /// If text that is in the program has used the parameter, or the name is not made of letters, digits and
    /// underscores.
    pub fn set_parameter(&mut self, name: &str, value: Value) -> Result<(), InputError> {
        self.document.set_parameter(name, value)
    }

    /// Gives `$name` the value of `expression`, in `.rls` syntax, in the text that is added from now on. The expression
    /// is read where the parameter is first needed, so it may use prefixes and other parameters.
    ///
    /// # Errors
    /// As for `set_parameter`.
    pub fn set_parameter_text(&mut self, name: &str, expression: &str) -> Result<(), InputError> {
        self.document.set_parameter_text(name, expression)
    }

    /// Turns strict mode on or off. In strict mode, it is an error to ask a query, or to add or remove a fact, with a
    /// predicate that [is not in the program](Self::check_predicate). The error suggests the nearest name. A chase of a
    /// strict program is strict too.
    ///
    /// Otherwise such a query has no answers, and such a fact adds a new predicate. Rules and parsed text may add
    /// predicates in either mode.
    ///
    /// ```
    /// # use chasekit_plan::Program;
    /// let mut program: Program = "person(?x) :- employee(?x) .".parse()?;
    /// program.set_strict(true);
    /// let error = program.add_fact("employe(ada)".parse()?).unwrap_err();
    /// assert_eq!(error.diagnostics()[0].hint(), Some("did you mean `employee`?"));
    /// # Ok::<(), chasekit_diagnostic::InputError>(())
    /// ```
    pub fn set_strict(&mut self, is_strict: bool) {
        self.document.set_strict(is_strict);
    }

    /// Turns the [unique name assumption](Self::has_unique_names) on or off, overriding the program's text. With it, an
    /// equality rule that equates two different IRIs is a contradiction. Without it, the two merge. Call this before
    /// adding texts that disagree on it, which are otherwise refused.
    ///
    /// # Errors
    /// If names that merge could change what a rule negates, aggregates or computes. The program is then unchanged.
    pub fn set_unique_names(&mut self, are_unique: bool) -> Result<(), InputError> {
        self.atomically(|program| {
            program.document_mut().set_unique_names(are_unique);
            program.check()
        })
    }

    /// Whether the program makes the unique name assumption. If so, an equality rule that equates two different IRIs is
    /// a contradiction (a clash). If not, the IRIs merge, and results list each of them.
    ///
    /// A text says which by `@unique-names` or `@una`. Without that, one that has an equality rule takes the default of
    /// its syntax: names are unique except in DLGP. If no text says either, they are unique unless some text is in DLGP.
    /// A literal clashes with every other constant in any case.
    pub fn has_unique_names(&self) -> bool {
        self.document.has_unique_names()
    }

    /// The rules, in the order in which they were added. Results name a rule by its index here.
    pub fn rules(&self) -> &[Rule] {
        self.document.rules()
    }

    /// The negative constraints, `:- body`, in the order in which they were added.
    pub fn constraints(&self) -> &[Constraint] {
        self.document.constraints()
    }

    /// The facts, without those of imported tables.
    pub fn facts(&self) -> &[Fact] {
        self.document.facts()
    }

    /// The queries of DLGP and ChaseBench files, and those that were added.
    pub fn queries(&self) -> &[Query] {
        self.document.queries()
    }

    /// The predicate and the file of each table that is to be read.
    pub fn imports(&self) -> impl Iterator<Item = (&str, &Path)> {
        self.document.imports().iter().map(|import| (import.predicate.as_str(), import.resource.as_path()))
    }

    /// The predicates of `@export` and `@output`.
    pub fn exports(&self) -> impl Iterator<Item = &str> {
        self.document.exports().iter().map(|export| export.predicate.as_str())
    }

    /// The name and arity of each predicate, in the order of first use.
    pub fn predicates(&self) -> impl Iterator<Item = (&str, usize)> {
        self.document.predicates()
    }

    /// The arity of a predicate, if the program fixes it.
    pub fn arity(&self, predicate: &str) -> Option<usize> {
        self.document.arity(predicate)
    }

    /// The syntax that the program was written in. If there is no single one, this is [`Dialect::Rls`].
    pub fn dialect(&self) -> Dialect {
        self.document.dialect()
    }

    /// The warnings from reading the program, about input that was ignored or whose meaning had to be guessed.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.document.warnings()
    }

    /// Warnings about the predicates that are read or exported, but that no fact, import or rule supplies: one for each
    /// that is likely misspelt, and one for all the rest.
    pub fn missing_predicates(&self) -> Vec<Diagnostic> {
        self.document.missing_predicates()
    }

    /// Checks that no test is mistaken for a predicate. Call it once the program has all its facts and imports, as the
    /// command line does.
    ///
    /// ```
    /// # use chasekit_plan::Program;
    /// let program: Program = r#"short(?x) :- word(?x), contains(?x, "'") ."#.parse()?;
    /// assert!(program.check_tests().unwrap_err().to_string().contains("the test is spelt `CONTAINS`"));
    /// # Ok::<(), chasekit_diagnostic::InputError>(())
    /// ```
    ///
    /// # Errors
    /// If a body atom has the name of a test in another spelling, and no fact, import or rule supplies its predicate.
    pub fn check_tests(&self) -> Result<(), InputError> {
        self.document.check_misspelt_tests()
    }

    /// Checks a name that a user typed, and suggests the nearest one if it is not a predicate of this program.
    ///
    /// # Errors
    /// If no atom, fact, import or export has this name, which is compared with prefixes expanded.
    pub fn check_predicate(&self, predicate: &str) -> Result<(), InputError> {
        self.document.check_predicate_at(predicate, None)
    }

    /// Expands a predicate name that is written as in a rule of this program (`p`, `ex:p` or `<iri>`) to its full name,
    /// using the program's prefixes and base. Any other text is returned unchanged.
    pub fn expand_name(&self, written: &str) -> String {
        self.document.expand_name(written)
    }

    /// Parses a query in `.rls` syntax that may use the prefixes, base, parameters and functions of this program.
    ///
    /// # Errors
    /// If the text is not one safe query.
    pub fn parse_query(&self, text: &str) -> Result<Query, InputError> {
        self.document.parse_query(text)
    }

    /// Parses a fact in `.rls` syntax that may use the prefixes, base and parameters of this program.
    ///
    /// # Errors
    /// If the text is not one fact.
    pub fn parse_fact(&self, text: &str) -> Result<Fact, InputError> {
        self.document.parse_fact(text)
    }

    /// Parses a query as [`parse_query`](Self::parse_query) does, but leaves the `parameters` open, so that they can be
    /// bound each time it is asked. The text has them as `$name`.
    ///
    /// ```
    /// # use chasekit_plan::Program;
    /// # use chasekit_value::convert::Iri;
    /// let program: Program = "age(ada, 36) .".parse()?;
    /// let older = program.prepare_query("q(?n) :- age($who, ?n), ?n > $least .", ["who", "least"])?;
    /// assert_eq!(older.bind((Iri("ada"), 18))?, "q(?n) :- age(ada, ?n), ?n > 18 .".parse()?);
    /// # Ok::<(), chasekit_diagnostic::InputError>(())
    /// ```
    ///
    /// # Errors
    /// If the text is not one safe query, a parameter is listed twice or is not in it, or the program is
    /// [strict](Self::set_strict) and lacks one of its predicates.
    pub fn prepare_query(
        &self,
        text: &str,
        parameters: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<PreparedQuery, InputError> {
        self.document.prepare_query(text, parameters)
    }

    /// Gives mutable access to the document, and clears the cached lowered rules, as the change may alter them.
    fn document_mut(&mut self) -> &mut Document {
        self.rule_set.take();
        &mut self.document
    }

    /// Makes `change` to a copy, and keeps the copy only if the change succeeds.
    fn atomically<T>(&mut self, change: impl FnOnce(&mut Self) -> Result<T, InputError>) -> Result<T, InputError> {
        let mut changed = self.clone();
        let result = change(&mut changed)?;
        *self = changed;
        Ok(result)
    }

    /// Applies `change` to the document. If that has added rules or changed whether names are unique, it checks that
    /// the program is still stratified. An error does not undo the change.
    fn change<T>(&mut self, change: impl FnOnce(&mut Document) -> Result<T, InputError>) -> Result<T, InputError> {
        let before = (self.rules().len(), self.has_unique_names());
        let result = change(self.document_mut())?;
        if (self.rules().len(), self.has_unique_names()) != before {
            self.check()?;
        }
        Ok(result)
    }

    /// Fails unless the rules are stratified: no cycle may go through a negation or an aggregate, or through an EGD
    /// whose merges could invalidate a match of a rule on that cycle. It assumes that the input has no nulls.
    fn check(&mut self) -> Result<(), InputError> {
        self.has_use_undone_by_egds = self.rules().iter().any(|rule| use_undone_by_egds(rule.into()).is_some());
        if self.document.has_negative_dependencies() {
            DependencyGraph::new(rule_set(self)).check_stratified()?;
        }
        if self.document.has_egds() { check_egd_safety(rule_set(self), &mut |_, _| false) } else { Ok(()) }
    }
}

impl FromStr for Program {
    type Err = InputError;

    fn from_str(text: &str) -> Result<Self, InputError> {
        Self::parse_as(text, Dialect::Rls)
    }
}

impl Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.document.fmt(f)
    }
}

/// The statements of `program` as they were written, with its facts and tables.
pub fn document(program: &Program) -> &Document {
    &program.document
}

/// The lowered rules and constraints of `program`. They are made once, and its clones share them.
pub fn rule_set(program: &Program) -> &Arc<RuleSet> {
    program.rule_set.get_or_init(|| Arc::new(RuleSet::new(&program.document, &[])))
}

/// Applies `change` to the document of `program`, and checks stratification if that has added rules.
///
/// Even a new fact or query can add rules: if DLGP's `@top` makes a predicate true of every term, each new predicate
/// needs rules that feed it. Such a program is changed on a copy, so that an error leaves it unchanged.
pub fn edit<T>(
    program: &mut Program,
    change: impl FnOnce(&mut Document) -> Result<T, InputError>,
) -> Result<T, InputError> {
    if program.document.has_tops() {
        program.atomically(|program| program.change(change))
    } else {
        program.change(change)
    }
}

/// Parses `source` and adds its statements to `program`. After an error, the program may hold a part of them, and must
/// only be used to look for further errors.
pub fn parse_into(
    program: &mut Program,
    source: &Arc<Source>,
    dialect: Dialect,
    watch: Option<&Watch<'_>>,
) -> Result<(), InputError> {
    program.change(|document| parse::into_document(document, source, dialect, watch))
}

/// Adds `warnings` to those of `program`.
pub fn warn(program: &mut Program, warnings: impl IntoIterator<Item = Diagnostic>) {
    program.document.warn(warnings);
}

/// Allows the imports of `program` to read files, with paths relative to `folder`. Imports with an index below `first`
/// are left as they are.
pub fn allow_imports_from(program: &mut Program, first: usize, folder: &Path) {
    program.document.allow_imports_from(first, folder);
}

/// Removes the facts from `program`, and returns them.
pub fn take_facts(program: &mut Program) -> Arc<StatedFacts> {
    program.document.take_facts()
}

/// A copy of `program` without its imported tables and its facts. If DLGP's `@top` makes a predicate true of every
/// term, the facts of that predicate stay, as they hold on any database.
pub fn rules_only(program: &Program) -> Program {
    Program { document: program.document.rules_only(), rule_set: program.rule_set.clone(), ..*program }
}

/// Returns `program` cut down to the rules and predicates in `relevant`, and to the tables of those predicates, so that
/// only what a query needs is loaded. `relevant` is the result of the [relevance](crate::relevance()) pass on
/// `program`.
pub fn restrict(program: &Program, relevant: Arc<RuleSet>) -> Program {
    let rules =
        relevant.rules().iter().filter_map(|it| if let Origin::Rule(index) = it.origin { Some(index) } else { None });
    let document = program.document.restricted_to(rules, |name| relevant.predicates().find(name).is_some());
    Program { document, rule_set: relevant.into(), ..*program }
}
