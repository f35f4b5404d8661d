//! The rule language of Nemo, with constraints and atoms without arguments.

use std::collections::HashSet;

use super::Parsed;
use super::grammar::{END_HINT, Grammar, add_facts};
use super::scanner::Scanner;
use crate::diagnostic::{Draft, nearest};
use crate::literal::{self, XSD, is_word_char};
use crate::program::Names;
use crate::source::Place;
use crate::value::{self, Tag};
use crate::{Atom, Constraint, InputErrorKind, Program, Query, Rule, Term, Value};

/// The name of `_` until its statement is complete. No written variable has it.
const ANONYMOUS: &str = "";

pub(super) struct Rls<'a> {
    pub scanner: Scanner<'a>,
    pub names: Names,
}

impl<'a> Rls<'a> {
    pub fn new(scanner: Scanner<'a>, names: Names) -> Self {
        Self { scanner, names }
    }

    pub fn end_of_text(&mut self) -> Parsed<()> {
        self.scanner.eat(".");
        if self.scanner.at_end() { self.scanner.finish() } else { Err(self.scanner.expected("the end", END_HINT)) }
    }

    pub fn rule(&mut self) -> Parsed<Rule> {
        let label = self.attributes()?;
        let start = self.scanner.position();
        let head = self.conjunction()?;
        self.scanner.expect(":-", "a rule looks like `head(?x) :- body(?x) .`")?;
        let body = self.body(&head)?;
        self.finish_rule(start, label, head, body)
    }

    fn finish_rule(&self, start: usize, label: Option<String>, head: Vec<Atom>, body: Vec<Atom>) -> Parsed<Rule> {
        let mut rule = Rule::new(head, body)?;
        (rule.label, rule.place) = (label, Place(Some(self.scanner.span_from(start))));
        Ok(rule)
    }

    pub fn constraint(&mut self) -> Parsed<Constraint> {
        let label = self.attributes()?;
        self.labelled_constraint(label)
    }

    fn labelled_constraint(&mut self, label: Option<String>) -> Parsed<Constraint> {
        let start = self.scanner.position();
        self.scanner.expect(":-", "a constraint looks like `:- p(?x), q(?x) .`")?;
        let mut constraint = Constraint::new(self.body(&[])?)?;
        (constraint.label, constraint.place) = (label, Place(Some(self.scanner.span_from(start))));
        Ok(constraint)
    }

    pub fn query(&mut self) -> Parsed<Query> {
        while self.scanner.rest().starts_with("@prefix") || self.scanner.rest().starts_with("@base") {
            self.directive(&mut Program::new())?;
        }
        let head = self.atom()?;
        self.scanner.expect(":-", "a query looks like `q(?x) :- p(?x, ?y) .`")?;
        let body = self.body(std::slice::from_ref(&head))?;
        self.end_of_text()?;
        Query::new(head, body)
    }

    /// Reads a body, and gives each `_` in it a name that the statement does not use.
    fn body(&mut self, head: &[Atom]) -> Parsed<Vec<Atom>> {
        let is_anonymous = |term: &Term| term.name() == Some(ANONYMOUS);
        if let Some(atom) = head.iter().find(|atom| atom.terms.iter().any(is_anonymous)) {
            let error = Draft::error(InputErrorKind::Invalid, "unsafe rule: `_` is in the head").at(atom.span(), "");
            return Err(error.hint("write `!name` to have the rule make a new individual").fail());
        }
        let mut body = self.conjunction()?;
        if body.iter().flat_map(Atom::terms).any(is_anonymous) {
            let terms = head.iter().chain(&body).flat_map(Atom::terms);
            let used: HashSet<String> = terms.filter_map(Term::name).map(str::to_owned).collect();
            let fresh = (1_usize..).map(|number| format!("_{number}")).filter(|name| !used.contains(name));
            let anonymous = body.iter_mut().flat_map(|atom| &mut atom.terms).filter(|term| is_anonymous(term));
            anonymous.zip(fresh).for_each(|(term, name)| *term = Term::variable(name));
        }
        Ok(body)
    }

    /// Reads the attributes before a rule, and returns the name that they give it.
    fn attributes(&mut self) -> Parsed<Option<String>> {
        let mut label = None;
        while self.scanner.eat("#[") {
            let hint = "the attribute that names a rule looks like `#[name(\"text\")]`";
            let is_name = self.scanner.eat("name");
            if !is_name && !self.scanner.eat("display") {
                return Err(self.scanner.unsupported("this attribute", hint));
            }
            self.scanner.expect("(", hint)?;
            self.scanner.eat("f");
            let text = self.string()?.ok_or_else(|| self.scanner.expected("a string", hint))?;
            label = if is_name { Some(text) } else { label };
            self.scanner.expect(")", hint)?;
            self.scanner.expect("]", hint)?;
        }
        Ok(label)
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

    pub fn name(&mut self) -> Parsed<&'a str> {
        self.scanner.take_while(|c| is_word_char(c) || c == '%')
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
        let rest = self.scanner.rest();
        let feature = match rest.as_bytes() {
            [b'#', ..] => Some("an aggregate"),
            [b'$', ..] => Some("a parameter"),
            [b'f', b'"', ..] => Some("a format string"),
            [b'(', ..] => Some("a tuple or arithmetic in brackets"),
            [b'-' | b'+', ..] => Some("arithmetic"),
            [b'{' | b'[', ..] => Some("a map or a list"),
            _ => None,
        };
        if let Some(feature) = feature {
            return Err(self.scanner.unsupported(feature, "a term is a variable or a constant in this release"));
        }
        let hint = "a term is `?x`, `!x`, `_`, a name, an `<iri>`, a `\"string\"` or a number";
        let iri = self.predicate()?.ok_or_else(|| self.scanner.expected("a term", hint))?;
        Ok(match self.scanner.span_from(start).text() {
            "true" => true.into(),
            "false" => false.into(),
            _ => Value::iri(iri),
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

impl Names {
    /// The IRI of `prefix:local`, which was written from `start` on.
    pub(super) fn expand(&self, prefix: &str, local: &str, scanner: &Scanner<'_>, start: usize) -> Parsed<String> {
        self.prefixes.get(prefix).map(|iri| format!("{iri}{local}")).ok_or_else(|| {
            let hint = match nearest(prefix, self.prefixes.keys().map(String::as_str)) {
                Some(near) => format!("did you mean `{near}:`?"),
                None => format!("declare it first, with `@prefix {prefix}: <iri>`"),
            };
            scanner.invalid(start, format!("the prefix `{prefix}:` is not declared"), &hint)
        })
    }
}

impl<'a> Grammar<'a> for Rls<'a> {
    fn scanner(&mut self) -> &mut Scanner<'a> {
        &mut self.scanner
    }

    fn statement(&mut self, program: &mut Program) -> Parsed<()> {
        let label = self.attributes()?;
        let start = self.scanner.position();
        if self.scanner.rest().starts_with('@') {
            return self.directive(program);
        }
        if self.scanner.rest().starts_with(":-") {
            let constraint = self.labelled_constraint(label)?;
            self.scanner.expect(".", END_HINT)?;
            return program.add_constraint(constraint);
        }
        let head = self.conjunction()?;
        if self.scanner.eat(":-") {
            let body = self.body(&head)?;
            self.scanner.expect(".", END_HINT)?;
            return program.add_rule(self.finish_rule(start, label, head, body)?);
        }
        let is_arrow = self.scanner.rest().starts_with("->") || self.scanner.rest().starts_with("<-");
        self.scanner
            .expect(".", if is_arrow { "a rule looks like `head :- body .` in this syntax" } else { END_HINT })?;
        add_facts(program, head)
    }

    fn term(&mut self) -> Parsed<Term> {
        let rest = self.scanner.rest();
        if rest.starts_with(['?', '!']) {
            self.scanner.advance(1);
            return match self.scanner.word()? {
                "" => Err(self.scanner.expected("the name of a variable", "write `?x`, or `_` for any value")),
                name if rest.starts_with('?') => Ok(Term::variable(name)),
                name => Ok(Term::existential(name)),
            };
        }
        if rest.starts_with('_') && !rest.starts_with("_:") {
            self.scanner.advance(1);
            return Ok(Term::variable(ANONYMOUS));
        }
        self.value().map(Term::Constant)
    }

    fn predicate(&mut self) -> Parsed<Option<String>> {
        let start = self.scanner.position();
        if let Some(iri) = self.iri()? {
            return Ok(Some(iri));
        }
        let name = if self.scanner.rest().starts_with(char::is_alphabetic) { self.name()? } else { "" };
        if !self.scanner.raw().starts_with(":-") && self.scanner.eat_raw(":") {
            let local = self.name()?;
            return self.names.expand(name, local, &self.scanner, start).map(Some);
        }
        Ok((!name.is_empty()).then(|| format!("{}{name}", self.names.base)))
    }
}
