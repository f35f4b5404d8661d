//! The rule language of Nemo, with constraints and atoms without arguments.

use super::Parsed;
use super::grammar::{END_HINT, Grammar, add_facts};
use super::rls_parameter::Reading;
use super::rls_slip::Slips;
use super::scanner::Scanner;
use crate::diagnostic::Draft;
use crate::program::{Functions, Names, Parameters};
use crate::rule::head::Head;
use crate::source::Aside;
use crate::value::literal::{self, XSD};
use crate::value::{self, Tag};
use crate::{Constraint, InputError, Literal, Program, Query, Rule, Span, Term, Value};

/// The name of `_` until its statement is complete. No written variable has it.
pub(super) const ANONYMOUS: &str = "";

/// What the text before has declared, and the caller has given.
#[derive(Clone, Default)]
pub(super) struct Context {
    pub names: Names,
    pub parameters: Parameters,
    pub functions: Functions,
}

pub(super) struct Rls<'a> {
    pub scanner: Scanner<'a>,
    pub context: Context,
    /// The brackets and calls that are open.
    pub nesting: usize,
    pub parameters_as: Reading,
    /// The name, default and place of each `@parameter` that was skimmed.
    pub declarations: Vec<(String, Option<Term>, Span)>,
    /// What a `@prefix` or, without a prefix, a `@base` was skimmed to say.
    pub namespaces: Vec<(Option<String>, String)>,
    pub slips: Slips,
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
            context,
            nesting: 0,
            parameters_as: Reading::Value,
            declarations: Vec::new(),
            namespaces: Vec::new(),
            slips: Slips::default(),
        }
    }

    pub fn end_of_text(&mut self) -> Parsed<()> {
        self.scanner.eat(".");
        if self.scanner.at_end() { self.scanner.finish() } else { Err(self.scanner.expected("the end", END_HINT)) }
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
        rule.place = Aside(Some(self.scanner.span_from(start)));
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
        (constraint.label, constraint.place) = (label, Aside(Some(self.scanner.span_from(start))));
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
        self.end_of_text().map(|()| queries)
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
        let text = self.string().ok().flatten().filter(|_| self.scanner.rest().starts_with(')'));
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

    pub fn string(&mut self) -> Parsed<Option<String>> {
        let forms = [("\"\"\"", "\"\"\"", false), ("\"", "\"", false), ("e\"", "\"", true)];
        self.first_enclosed(&forms)
    }

    pub fn iri(&mut self) -> Parsed<Option<String>> {
        self.first_enclosed(&[("<", ">", false), ("e<", ">", true)])
    }

    fn first_enclosed(&mut self, forms: &[(&str, &str, bool)]) -> Parsed<Option<String>> {
        let rest = self.scanner.rest();
        let form = forms.iter().find(|(open, ..)| rest.starts_with(open));
        form.map(|&(open, close, escapes)| self.scanner.enclosed(open, close, escapes)).transpose()
    }

    pub fn value(&mut self) -> Parsed<Value> {
        let start = self.scanner.position();
        if let Some(text) = self.string()? {
            return self.literal(start, &text);
        }
        if self.scanner.eat("_:") {
            return match self.scanner.word()? {
                "" => Err(self.scanner.expected("a label", "a null looks like `_:n1`")),
                label => Ok(value::decode(Tag::Label, label)),
            };
        }
        if let Some(number) = self.number(start)? {
            return Ok(number);
        }
        if self.scanner.rest().starts_with(['{', '[']) {
            return Err(self.scanner.unsupported("a map or a list", "give each part an argument of its own"));
        }
        let hint = "a term is `?x`, `!x`, `_`, a name, an `<iri>`, a `\"string\"` or a number";
        let iri = self.predicate()?.ok_or_else(|| self.scanner.expected("a term", hint))?;
        let written = self.scanner.span_from(start);
        Ok(match written.text() {
            "true" => true.into(),
            "false" => false.into(),
            _ => {
                let value = Value::iri(iri);
                self.slips.note(written, &value);
                value
            }
        })
    }

    fn number(&mut self, start: usize) -> Parsed<Option<Value>> {
        let Some(digits) = self.scanner.number()? else { return Ok(None) };
        let suffix = self.scanner.word()?;
        let radix =
            |radix: u32| u64::from_str_radix(&suffix[1..], radix).ok().map(|n| (Tag::Integer, n.to_string().into()));
        let encoded = match (digits, suffix.as_bytes()) {
            (_, []) => literal::integer(digits).or_else(|| literal::double(digits)),
            (_, [b'd' | b'D']) => literal::double(digits),
            (_, [b'f' | b'F']) => literal::typed(digits, &format!("{XSD}float")).ok(),
            ("0", [b'x', ..]) => radix(16),
            ("0", [b'o', ..]) => radix(8),
            ("0", [b'b', ..]) => radix(2),
            _ => None,
        };
        let hint = "a name starts with a letter; put other text in quotes";
        let (tag, text) = encoded.ok_or_else(|| self.scanner.invalid(start, "this is not a finite number", hint))?;
        Ok(Some(value::decode(tag, &text)))
    }
}

impl<'a> Grammar<'a> for Rls<'a> {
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
                Draft::warning("this `#[display]` is kept as plain text")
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

    fn term(&mut self) -> Parsed<Term> {
        self.expression()
    }

    fn predicate(&mut self) -> Parsed<Option<String>> {
        self.whole_name()
    }
}
