//! The rule language of Nemo, with constraints and atoms without arguments.

mod body;
mod directive;
mod expression;
mod lint;
mod option;
mod parameter;
mod skim;
mod source;
mod table;

use chasekit_diagnostic::{DiagnosticBuilder, ErrorCollector, InputError, InputErrorKind, Span};

use super::grammar::{Grammar, add_facts};
use super::watch::Watch;
use crate::metadata::Metadata;
use crate::program::{Functions, Parameters, check_tests};
use crate::rule::head::Head;
use crate::value::text::{END_HINT, Namespaces, Parsed, Scanner, rls};
use crate::value::{Dialect, Value};
use crate::{Constraint, Literal, Program, Query, Rule, Term};
use lint::Slips;

/// The name of `_` until its statement is complete. No written variable has it.
pub(super) const ANONYMOUS: &str = "";

/// What the text before has declared, and the caller has given.
#[derive(Clone, Default)]
pub(super) struct Context {
    pub names: Namespaces,
    pub parameters: Parameters,
    pub functions: Functions,
}

impl Context {
    pub fn of(program: &Program) -> Self {
        Self {
            names: program.names.clone(),
            parameters: program.parameters.clone(),
            functions: program.functions.clone(),
        }
    }
}

pub(super) struct Rls<'a> {
    pub scanner: Scanner<'a>,
    watch: Option<&'a Watch<'a>>,
    context: Context,
    /// The brackets and calls that are open.
    nesting: usize,
    parameters_as: Reading,
    /// The name, default and place of each `@parameter` that was skimmed.
    declarations: Vec<(String, Option<Term>, Span)>,
    /// What a `@prefix` or, without a prefix, a `@base` was skimmed to say.
    namespaces: Vec<(Option<String>, String)>,
    slips: Slips,
}

/// What a parameter is read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Reading {
    /// Its value.
    Value,
    /// A variable of its name, in the definition of another one.
    Name,
    /// Anything, as the text is only skimmed.
    Skimmed,
}

/// What stands before a rule.
#[derive(Default)]
struct Attributes {
    label: Option<String>,
    display: Option<Display>,
}

/// The argument of `#[display(…)]`.
struct Display {
    expression: Parsed<Term>,
    /// The text, if the argument is a string or a format string. That is never refused, whatever is in its braces.
    text: Option<String>,
}

impl<'a> Rls<'a> {
    pub fn new(scanner: Scanner<'a>, context: Context) -> Self {
        Self {
            scanner,
            watch: None,
            context,
            nesting: 0,
            parameters_as: Reading::Value,
            declarations: Vec::new(),
            namespaces: Vec::new(),
            slips: Slips::default(),
        }
    }

    /// Parses all of the text, and adds its statements to `program`.
    pub fn document(scanner: Scanner<'a>, watch: Option<&'a Watch<'a>>, program: &mut Program) -> Parsed<()> {
        let mut rls =
            Self { watch, ..Self::new(scanner, Context { names: Namespaces::default(), ..Context::of(program) }) };
        let mut errors = ErrorCollector::default();
        rls.skim(&mut errors);
        if errors.keep(rls.statements(program)).is_some() {
            errors.keep(rls.evaluate_unused_parameters());
        }
        program.parameters = rls.context.parameters;
        program.warnings.extend(rls.slips.warning(program.facts()));
        // A build without some function still reads the rules of a caller who is going to supply that predicate.
        errors.keep(
            check_tests(program).or_else(|it| if it.kind() == InputErrorKind::Unsupported { Ok(()) } else { Err(it) }),
        );
        errors.finish()
    }

    pub fn rule(&mut self) -> Parsed<Rule> {
        let attributes = self.attributes()?;
        let start = self.scanner.position();
        let head = self.head()?;
        self.scanner.expect(":-", "a rule looks like `head(?x) :- body(?x) .`")?;
        let body = self.body(&head.atoms, &head.equalities)?;
        self.finish_rule(start, attributes, head, body).map(|(rule, _)| rule)
    }

    /// The rule, and why its `#[display]` had to be taken for plain text.
    fn finish_rule(
        &self,
        start: usize,
        attributes: Attributes,
        head: Head,
        body: Vec<Literal>,
    ) -> Parsed<(Rule, Option<InputError>)> {
        let mut rule = Rule::with_equalities(head.atoms, head.equalities, body)?;
        rule.label = attributes.label;
        rule.place = Metadata(Some(self.scanner.span_from(start)));
        let Some(Display { expression, text }) = attributes.display else { return Ok((rule, None)) };
        let displayed = expression.and_then(|term| {
            text.iter().try_for_each(|_| self.context.functions.check_term(&term))?;
            rule.clone().with_display(term)
        });
        match (displayed, text) {
            (Err(error), Some(text)) => Ok((rule.with_display(Value::string(text).into())?, Some(error))),
            (displayed, _) => Ok((displayed?, None)),
        }
    }

    pub fn constraint(&mut self) -> Parsed<Constraint> {
        let label = self.attributes()?.label;
        self.labelled_constraint(label)
    }

    fn labelled_constraint(&mut self, label: Option<String>) -> Parsed<Constraint> {
        let start = self.scanner.position();
        self.scanner.expect(":-", "a constraint looks like `:- p(?x), q(?x) .`")?;
        let mut constraint = Constraint::from_literals(self.body(&[], &[])?)?;
        (constraint.label, constraint.place) = (label, Metadata(Some(self.scanner.span_from(start))));
        Ok(constraint)
    }

    pub fn query(&mut self) -> Parsed<Query> {
        while self.scanner.rest().starts_with("@prefix") || self.scanner.rest().starts_with("@base") {
            self.directive(&mut Program::new())?;
        }
        let label = self.attributes()?.label;
        if self.scanner.rest().starts_with('?') {
            let hint = "a query looks like `q(?x) :- p(?x, ?y) .`; one in DLGP is read from a `.dlgp` file";
            return Err(self.scanner.expected("an atom", hint));
        }
        let mut head = self.atom()?;
        head.predicate = label.map_or(head.predicate, Into::into);
        self.scanner.expect(":-", "a query looks like `q(?x) :- p(?x, ?y) .`")?;
        let body = self.body(std::slice::from_ref(&head), &[])?;
        Query::from_literals(head, body)
    }

    /// Reads the whole text as queries. The last needs no dot.
    pub fn queries(&mut self) -> Parsed<Vec<Query>> {
        let mut queries = vec![self.query()?];
        while self.scanner.eat(".") && !self.scanner.at_end() {
            queries.push(self.query()?);
        }
        rls::end_of_text(&mut self.scanner).map(|()| queries)
    }

    fn attributes(&mut self) -> Parsed<Attributes> {
        let mut attributes = Attributes::default();
        while self.scanner.eat("#[") {
            let hint = "the attributes look like `#[name(\"text\")]` and `#[display(f\"text {?x}\")]`";
            let is_name = self.scanner.eat("name");
            if !is_name && !self.scanner.eat("display") {
                return Err(self.scanner.unsupported("this attribute", hint));
            }
            self.scanner.expect("(", hint)?;
            if is_name {
                attributes.label = Some(self.attribute_text().ok_or_else(|| self.scanner.expected("a string", hint))?);
            } else {
                attributes.display = Some(self.display()?);
            }
            self.scanner.expect(")", hint)?;
            self.scanner.expect("]", hint)?;
        }
        Ok(attributes)
    }

    /// Reads a string, or a format string as plain text, if that is all up to the closing bracket.
    fn attribute_text(&mut self) -> Option<String> {
        let start = self.scanner.position();
        self.scanner.eat("f");
        let text = rls::string(&mut self.scanner).ok().flatten().filter(|_| self.scanner.rest().starts_with(')'));
        if text.is_none() {
            self.scanner.rewind(start);
        }
        text
    }

    fn display(&mut self) -> Parsed<Display> {
        let start = self.scanner.position();
        let Some(text) = self.attribute_text() else {
            return Ok(Display { expression: Ok(self.expression()?), text: None });
        };
        let after_text = self.scanner.clone();
        self.scanner.rewind(start);
        let expression = self.expression();
        self.scanner = after_text;
        Ok(Display { expression, text: Some(text) })
    }
}

impl<'a> Grammar<'a> for Rls<'a> {
    const DIALECT: Dialect = Dialect::Rls;

    fn scanner(&mut self) -> &mut Scanner<'a> {
        &mut self.scanner
    }

    fn statement(&mut self, program: &mut Program) -> Parsed<()> {
        let attributes = self.attributes()?;
        let start = self.scanner.position();
        self.slips.begin_statement();
        if self.scanner.rest().starts_with('@') {
            return self.directive(program);
        }
        if self.scanner.rest().starts_with('[') {
            let hint = "write `#[name(\"label\")]`; a file in DLGP has to end in `.dlgp`";
            return Err(self.scanner.unsupported("a label in brackets", hint));
        }
        if self.scanner.rest().starts_with(":-") {
            let constraint = self.labelled_constraint(attributes.label)?;
            self.scanner.expect(".", END_HINT)?;
            self.slips.judge((&constraint).into());
            return program.push_constraint(constraint);
        }
        let head = self.head()?;
        if self.scanner.eat(":-") {
            let body = self.body(&head.atoms, &head.equalities)?;
            self.scanner.expect(".", END_HINT)?;
            let (rule, fault) = self.finish_rule(start, attributes, head, body)?;
            program.warnings.extend(fault.map(|fault| {
                let cause = &fault.diagnostics()[0];
                DiagnosticBuilder::warning("this `#[display]` is kept as plain text")
                    .at(cause.span(), "")
                    .hint(cause.message())
                    .done()
            }));
            self.slips.judge((&rule).into());
            return program.push_rule(rule);
        }
        let is_arrow = self.scanner.rest().starts_with("->") || self.scanner.rest().starts_with("<-");
        self.scanner
            .expect(".", if is_arrow { "a rule looks like `head :- body .` in this syntax" } else { END_HINT })?;
        add_facts(program, head)
    }

    fn watch(&self) -> Option<&'a Watch<'a>> {
        self.watch
    }

    fn term(&mut self) -> Parsed<Term> {
        self.expression()
    }

    fn predicate(&mut self) -> Parsed<Option<String>> {
        rls::name(&mut self.scanner, &self.context.names, self.parameters_as == Reading::Skimmed)
    }
}
