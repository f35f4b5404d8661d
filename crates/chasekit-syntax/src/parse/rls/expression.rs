//! The terms of `.rls`, with arithmetic, calls, aggregates, format strings and parameters.
//!
//! This is the only parser that recurses. It counts how deep it is, and stops at the limit on nesting.

use chasekit_diagnostic::nearest;
use chasekit_value::function::{Function, aggregate_named};
use chasekit_value::text::rls;
use chasekit_value::{Parsed, Value, ValueKind, XSD, encode, literal};

use super::{ANONYMOUS, ParameterMode, Rls};
use crate::atom::too_deep;
use crate::limits::MAX_NESTING;
use crate::parse::grammar::{Grammar, next_operator};
use crate::print::OPERATORS;
use crate::rule::body::COMPARATORS;
use crate::{Aggregate, Call, Term};

impl Rls<'_> {
    pub fn expression(&mut self) -> Parsed<Term> {
        let start = self.scanner.position();
        let term = self.operation(0)?;
        if matches!(term, Term::Call(_)) && is_date(self.scanner.span_from(start).text()) {
            let hint = "write a date as `DATE(\"…\")`; to compute, put spaces around the signs";
            return Err(self.scanner.invalid(start, "this looks like a date, and would be arithmetic", hint));
        }
        Ok(term)
    }

    /// Reads an expression, or a comparison of two as the call that gives its truth. That is how the arguments of
    /// `OR(?x < 2, ?x > 9)` are read.
    pub fn expression_or_comparison(&mut self) -> Parsed<Term> {
        let start = self.scanner.position();
        let left = self.expression()?;
        if self.scanner.rest().starts_with([',', ')']) {
            return Ok(left);
        }
        // With a comma missing, `<iri>` is the next argument.
        let iri =
            self.scanner.rest().strip_prefix('<').map(|it| it.trim_start_matches(|c: char| !" \t\n,)>".contains(c)));
        if next_operator(&mut self.scanner).is_none() || iri.is_some_and(|rest| rest.starts_with('>')) {
            return Ok(left);
        }
        let Some((.., function)) = COMPARATORS.into_iter().find(|(_, sign, _)| self.scanner.eat(sign)) else {
            return Ok(left);
        };
        let right = self.expression()?;
        self.call_from(start, function, vec![left, right])
    }

    /// Reads a chain such as `a - b + c`, and groups it from the left. Its operators are those of precedence `level`: 0
    /// for `+` and `-`, and 1 for `*` and `/`. An operand may have operators that bind more tightly.
    fn operation(&mut self, level: usize) -> Parsed<Term> {
        let start = self.scanner.position();
        let operand =
            |rls: &mut Self| if level + 1 < OPERATORS.len() { rls.operation(level + 1) } else { rls.operand() };
        let mut left = operand(self)?;
        while let Some(function) = self.operator(level) {
            let is_glued = !self.scanner.raw().starts_with(char::is_whitespace);
            let operands = vec![left, operand(self)?];
            if is_glued {
                self.refuse_name(start, &operands)?;
            }
            left = self.call_from(start, function, operands)?;
        }
        Ok(left)
    }

    /// Fails if one of the `operands` of an arithmetic operator is a name (an IRI). This catches text such as
    /// `well-known`, which parses as a subtraction but was meant as one name. The error points from the offset `start`
    /// on.
    fn refuse_name(&self, start: usize, operands: &[Term]) -> Parsed<()> {
        if operands.iter().any(|it| matches!(it, Term::Constant(value) if value.kind() == ValueKind::Iri)) {
            let hint = "if this is one name, write it between `<` and `>`; a variable starts with `?`";
            return Err(self.scanner.invalid(start, "there is no arithmetic on names", hint));
        }
        Ok(())
    }

    /// Fails if a `%` comes next that was evidently meant as the remainder operator, as in `?x % 2`. It would start a
    /// comment.
    fn refuse_modulo(&mut self) -> Parsed<()> {
        let Some(comment) = self.scanner.raw().trim_start_matches(' ').strip_prefix('%') else { return Ok(()) };
        let sign = self.scanner.offset() + self.scanner.raw().len() - comment.len() - 1;
        let has_operand = comment.trim_start_matches(' ').starts_with(|c: char| c.is_ascii_digit() || "?$".contains(c));
        if has_operand && !self.scanner.rest().starts_with(|c: char| ",.)}+-*/<>=!".contains(c)) {
            return Err(self.scanner.syntax(sign..sign + 1, "`%` starts a comment", "a remainder is `REM(?x, 2)`"));
        }
        Ok(())
    }

    /// Consumes an operator of precedence `level` (0 for `+` and `-`, 1 for `*` and `/`), if one comes next. Returns
    /// the name of the built-in function that it stands for, such as `SUM`.
    fn operator(&mut self, level: usize) -> Option<&'static str> {
        let rest = self.scanner.rest();
        let &(sign, function) = OPERATORS[level].iter().find(|(sign, _)| rest.starts_with(sign))?;
        (!rest.starts_with("->") && self.scanner.eat(sign)).then_some(function)
    }

    fn operand(&mut self) -> Parsed<Term> {
        let start = self.scanner.position();
        let rest = self.scanner.rest();
        match rest.as_bytes() {
            [b'?' | b'!' | b'#', ..] if self.parameter_mode == ParameterMode::Name => {
                Err(self.scanner.expected("a constant", "a parameter is computed from constants and other parameters"))
            }
            [b'?' | b'!', ..] => self.variable(),
            [b'_', after @ ..] if !after.starts_with(b":") && self.parameter_mode != ParameterMode::Name => {
                self.scanner.advance(1);
                Ok(Term::variable(ANONYMOUS))
            }
            [b'$', ..] => self.parameter(),
            [b'(', ..] => self.nested(Self::bracketed),
            [b'#', ..] => self.nested(Self::aggregate),
            [b'f', b'"', ..] => self.nested(Self::format_string),
            [b'-', after, ..] if !after.is_ascii_digit() && !b".>".contains(after) => {
                self.scanner.advance(1);
                let operand = self.nested(Self::operand)?;
                self.refuse_name(start, std::slice::from_ref(&operand))?;
                self.call_from(start, "INVERTSIGN", vec![operand])
            }
            _ => {
                let value = self.constant()?;
                let is_call = rest.starts_with(char::is_alphabetic) && self.scanner.rest().starts_with('(');
                if !is_call {
                    return Ok(value.into());
                }
                let name = self.scanner.span_from(start);
                let arguments = self.nested(Self::arguments)?;
                // As in SPARQL, a datatype is called to cast to it.
                let function = match value.text().strip_prefix(XSD) {
                    Some("string") => "STR",
                    Some("date") => "ZONEDDATE",
                    Some("time") => "ZONEDTIME",
                    Some(datatype) => datatype,
                    None => name.text(),
                };
                self.call_from(start, function, arguments)
            }
        }
    }

    /// Reads a constant. A capitalised name such as `X` is also recorded, for a later warning that `?X` may be meant.
    fn constant(&mut self) -> Parsed<Value> {
        let start = self.scanner.position();
        let value =
            rls::constant(&mut self.scanner, &self.context.names, self.parameter_mode == ParameterMode::Skimmed)?;
        if value.kind() == ValueKind::Iri {
            self.lint.note(self.scanner.span_from(start), &value);
        }
        let (tag, text) = encode(&value);
        if self.refuses_ill_typed
            && let Some(cause) = literal::ill_typed(tag, text)
        {
            let hint = match literal::ill_typed_number(tag, text) {
                Some(_) => "correct the literal, or write it as a plain string",
                None => "write it like `2031-03-01`, `2031-03-01T08:00:00Z` or `P1DT2H`, or as a plain string",
            };
            return Err(self.scanner.invalid(start, cause, hint));
        }
        Ok(value)
    }

    fn nested<T>(&mut self, parse: fn(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            let start = self.scanner.position();
            return Err(too_deep(Some(&self.scanner.span(start..start + 1))));
        }
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }

    fn variable(&mut self) -> Parsed<Term> {
        let mark = self.scanner.advance(1);
        let name = self.scanner.expect_word("the name of a variable", "write `?x`, or `_` for any value")?;
        if mark == "?" { self.refuse_modulo().map(|()| Term::variable(name)) } else { Ok(Term::existential(name)) }
    }

    fn bracketed(&mut self) -> Parsed<Term> {
        self.scanner.advance(1);
        let term = self.expression_or_comparison()?;
        if self.scanner.rest().starts_with(',') {
            return Err(self.scanner.unsupported("a tuple", "give each part an argument of its own"));
        }
        self.scanner.expect(")", "close the bracket; to combine tests, write `AND(?x < 2, ?y > 9)` or `OR(…)`")?;
        Ok(term)
    }

    fn aggregate(&mut self) -> Parsed<Term> {
        let start = self.scanner.position();
        self.scanner.advance(1);
        let name = self.scanner.word()?;
        let kind = aggregate_named(name).ok_or_else(|| {
            let hint = nearest(name, ["count", "sum", "min", "max"])
                .map_or("there are #count, #sum, #min and #max".to_owned(), |near| format!("did you mean `#{near}`?"));
            self.scanner.invalid(start, format!("there is no aggregate `#{name}`"), &hint)
        })?;
        let arguments = self.arguments()?;
        if arguments.is_empty() {
            let hint = format!("write `{kind}(?x)`");
            return Err(self.scanner.invalid(start, format!("`{kind}` has no argument"), &hint));
        }
        self.refuse_anonymous(start, &arguments)?;
        Aggregate::at(kind, arguments, Some(self.scanner.span_from(start))).map(Term::Aggregate)
    }

    /// Reads `f"a{E}b"` as `CONCAT("a", STR(E), "b")`.
    fn format_string(&mut self) -> Parsed<Term> {
        let start = self.scanner.position();
        self.scanner.advance(1);
        let quote = if self.scanner.raw().starts_with("\"\"\"") { "\"\"\"" } else { "\"" };
        self.scanner.advance(quote.len());
        let mut parts: Vec<Term> = Vec::new();
        loop {
            let text = self.text_between_braces(quote)?;
            if !text.is_empty() {
                parts.push(Value::string(text).into());
            }
            let at = self.scanner.offset();
            if self.scanner.eat_raw(quote) {
                return self.call_from(start, "CONCAT", parts);
            }
            if !self.scanner.eat_raw("{") {
                return Err(if self.scanner.raw().is_empty() {
                    self.scanner.syntax(start..start + 2, "this text never ends", &format!("close it with `{quote}`"))
                } else {
                    self.scanner.syntax(at..at + 1, "this brace closes nothing", "write a brace as `}}`")
                });
            }
            let term = self.expression()?;
            self.scanner.expect("}", "close the expression with `}`, or write a brace as `{{`")?;
            parts.push(self.call_from(at, "STR", vec![term])?);
        }
    }

    /// Reads the literal text of a format string such as `f"a{?x}b"`, up to the next `{` or `}`, the closing `quote`,
    /// or the end of the input. A doubled brace does not end the text, and stands for one brace.
    fn text_between_braces(&mut self, quote: &str) -> Parsed<String> {
        let mut text = String::new();
        loop {
            text += &self.scanner.take_while(|c| !matches!(c, '{' | '}' | '"'))?.replace("\r\n", "\n");
            let rest = self.scanner.raw();
            if rest.starts_with("{{") || rest.starts_with("}}") {
                text += &self.scanner.advance(2)[..1];
            } else if rest.starts_with('"') && !rest.starts_with(quote) {
                text += self.scanner.advance(1);
            } else {
                return Ok(text);
            }
            self.scanner.check_token_size(text.len())?;
        }
    }

    fn call_from(&mut self, start: usize, name: &str, arguments: Vec<Term>) -> Parsed<Term> {
        self.refuse_anonymous(start, &arguments)?;
        self.hold_node(&arguments)?;
        self.expect_call(name)?;
        Call::at(name, arguments, Some(&self.scanner.span_from(start))).map(Term::Call)
    }

    /// Tells the watch if a call of the function `name` is going to compile a pattern.
    pub(super) fn expect_call(&self, name: &str) -> Parsed<()> {
        match self.watch() {
            Some(watch) if Function::built_in(name).is_some_and(|it| it.takes_pattern()) => watch.expect_pattern(),
            _ => Ok(()),
        }
    }

    pub(super) fn refuse_anonymous(&self, start: usize, operands: &[Term]) -> Parsed<()> {
        if operands.iter().any(|term| term.name() == Some(ANONYMOUS)) {
            return Err(self.scanner.invalid(start, "`_` has no value to compute with", "give the variable a name"));
        }
        Ok(())
    }
}

/// Whether `text` is like `2024-01-31` or `31/01/2024`.
fn is_date(text: &str) -> bool {
    let digits = |part: &str| if part.bytes().all(|byte| byte.is_ascii_digit()) { part.len() } else { 0 };
    let fits = |sign: char, lengths: [usize; 3]| text.split(sign).map(digits).eq(lengths);
    ['-', '/'].into_iter().any(|sign| fits(sign, [4, 2, 2]) || fits(sign, [2, 2, 4]))
}
