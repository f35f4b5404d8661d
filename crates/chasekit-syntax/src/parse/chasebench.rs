//! The text files of ChaseBench: dependencies (`body -> head .`), queries (`q(?x) <- body .`) and schemas.

use chasekit_value::{END_HINT, Parsed, Scanner, cell, is_word_char};

use super::grammar::{Grammar, add_facts, quantify};
use super::watch::Watch;
use crate::rule::head::Head;
use crate::{Atom, Document, Literal, Query, Rule, Term};

pub(super) struct ChaseBench<'a> {
    pub scanner: Scanner<'a>,
    pub watch: Option<&'a Watch<'a>>,
}

impl<'a> ChaseBench<'a> {
    /// Reads the columns of `table { column : TYPE, … }`, and declares the predicate with that arity. The types are
    /// ignored, as a ChaseBench constant is identified by its text alone.
    fn schema(&mut self, table: &Atom, document: &mut Document) -> Parsed<()> {
        let hint = "a table looks like `name { column : STRING, column : INTEGER }`";
        let mut arity = 0;
        while !self.scanner.eat("}") {
            self.predicate()?.ok_or_else(|| self.scanner.expected("a column", hint))?;
            self.scanner.expect(":", hint)?;
            self.predicate()?.ok_or_else(|| self.scanner.expected("a type", hint))?;
            self.scanner.eat(",");
            arity += 1;
        }
        document.declare_predicate(table.predicate(), arity, table.span())
    }

    /// Reads a constant without quotes. A dot at its end is part of it only if `,` or `)` follows. Otherwise the dot is
    /// left unread, as it ends the rule, as in `… -> ?x = a.`
    fn unquoted_constant(&mut self) -> Parsed<&'a str> {
        let start = self.scanner.offset();
        let text = self.scanner.take_while(|c| !c.is_whitespace() && !",()=\"?!".contains(c))?;
        if let Some(shorter) = text.strip_suffix('.')
            && !self.scanner.rest().starts_with([',', ')'])
        {
            self.scanner.rewind(start + shorter.len());
            return Ok(shorter);
        }
        Ok(text)
    }

    /// Reads the dot that ends a rule or a query. The last one of a file is optional.
    fn end_of_statement(&mut self) -> Parsed<()> {
        if self.scanner.at_end() { Ok(()) } else { self.scanner.expect(".", END_HINT) }
    }
}

impl<'a> Grammar<'a> for ChaseBench<'a> {
    fn watch(&self) -> Option<&'a Watch<'a>> {
        self.watch
    }

    fn scanner(&mut self) -> &mut Scanner<'a> {
        &mut self.scanner
    }

    fn statement(&mut self, document: &mut Document) -> Parsed<()> {
        let start = self.scanner.position();
        let left = self.list_of(Self::atom)?;
        if self.scanner.eat("->") {
            let head = self.head()?;
            self.end_of_statement()?;
            let rule = quantify(head, left.into_iter().map(Literal::Positive).collect())?;
            return document.push_rule(Rule { location: self.location_from(start), ..rule });
        }
        if let [single] = left.as_slice() {
            if self.scanner.eat("<-") {
                let body = self.list_of(Self::atom)?;
                self.end_of_statement()?;
                return document.push_query(Query::new(single.clone(), body)?);
            }
            if single.terms.is_empty() && self.scanner.eat("{") {
                return self.schema(single, document);
            }
        }
        if !self.scanner.eat(".") {
            let hint = "a ChaseBench rule looks like `body -> head .`; name a file of `head :- body .` rules `.rls`";
            return Err(self.scanner.expected("`->`, `<-` or `.`", hint));
        }
        add_facts(document, Head { atoms: left, equalities: Vec::new() })
    }

    fn term(&mut self) -> Parsed<Term> {
        let rest = self.scanner.rest();
        if let Some(quote) = ["\"", "'"].into_iter().find(|quote| rest.starts_with(quote)) {
            return Ok(cell::text_value(&self.scanner.enclosed(quote, quote, false)?).into());
        }
        let is_variable = self.scanner.eat("?");
        let text = if is_variable { self.scanner.word()? } else { self.unquoted_constant()? };
        match text {
            "" => Err(self.scanner.expected("a term", "a term is `?x`, a word or a `\"string\"`")),
            name if is_variable => Ok(Term::variable(name)),
            text => Ok(cell::text_value(text).into()),
        }
    }

    fn predicate(&mut self) -> Parsed<Option<String>> {
        self.scanner.rest();
        let mut name = self.scanner.word()?.to_owned();
        while !name.is_empty()
            && self.scanner.raw().strip_prefix('-').is_some_and(|rest| rest.starts_with(is_word_char))
        {
            name += self.scanner.advance(1);
            name += self.scanner.word()?;
        }
        Ok((!name.is_empty()).then_some(name))
    }
}
