//! The names of `.rls`: bare ones, prefixed ones and IRIs.

use super::Parsed;
use super::rls::Rls;
use super::rls_parameter::Reading;
use super::scanner::Scanner;
use crate::diagnostic::nearest;
use crate::program::Names;
use crate::value::literal::{XSD, is_word_char};

impl<'a> Rls<'a> {
    /// Reads a name of any form, if one comes next, and expands it.
    pub(super) fn whole_name(&mut self) -> Parsed<Option<String>> {
        let start = self.scanner.position();
        if let Some(iri) = self.iri()? {
            return Ok(Some(iri));
        }
        let name = if self.scanner.rest().starts_with(char::is_alphabetic) { self.name_or_prefix()? } else { "" };
        if !self.scanner.raw().starts_with(":-") && self.scanner.eat_raw(":") {
            let local = self.local_name()?;
            if self.parameters_as == Reading::Skimmed && !self.context.names.prefixes.contains_key(name) {
                return Ok(Some(local.to_owned()));
            }
            let iri = self.context.names.expand(name, local, &self.scanner, start)?;
            if local.contains('-') && iri.starts_with(XSD) {
                let hint = "to subtract, put spaces around the sign";
                return Err(self.scanner.invalid(start, "no name of XML Schema has a hyphen", hint));
            }
            return Ok(Some(iri));
        }
        Ok((!name.is_empty()).then(|| format!("{}{name}", self.context.names.base)))
    }

    fn name(&mut self) -> Parsed<&'a str> {
        self.scanner.take_while(is_name_char)
    }

    /// Reads a name, with its hyphens if it is a prefix.
    pub(super) fn name_or_prefix(&mut self) -> Parsed<&'a str> {
        let start = self.scanner.offset();
        let rest = self.scanner.raw();
        let name = self.name()?;
        if self.scanner.raw().starts_with('-') {
            // The bound keeps `a-a-a-…` from taking quadratic time.
            const LONGEST_PREFIX: usize = 256;
            let end = rest.char_indices().take(LONGEST_PREFIX).find(|&(_, c)| !is_name_char(c) && c != '-');
            if let Some((length, ':')) = end.filter(|&(length, _)| !rest[length..].starts_with(":-")) {
                self.scanner.rewind(start);
                return self.scanner.take(length);
            }
        }
        Ok(name)
    }

    /// Reads what follows a prefix. A hyphen belongs to it, as nothing can be subtracted from a name.
    fn local_name(&mut self) -> Parsed<&'a str> {
        if self.scanner.raw().starts_with('-') {
            Ok("")
        } else {
            self.scanner.take_while(|c| is_name_char(c) || c == '-')
        }
    }
}

fn is_name_char(c: char) -> bool {
    is_word_char(c) || c == '%'
}

impl Names {
    /// The IRI of `prefix:local`, which was written from `start` on.
    pub(super) fn expand(&self, prefix: &str, local: &str, scanner: &Scanner<'_>, start: usize) -> Parsed<String> {
        self.prefixes.get(prefix).map(|iri| format!("{iri}{local}")).ok_or_else(|| {
            let hint = match nearest(prefix, self.prefixes.keys().map(String::as_str)) {
                Some(near) => format!("did you mean `{near}:`?"),
                None => format!("declare it with `@prefix {prefix}: <iri>`"),
            };
            scanner.invalid(start, format!("the prefix `{prefix}:` is not declared"), &hint)
        })
    }
}
