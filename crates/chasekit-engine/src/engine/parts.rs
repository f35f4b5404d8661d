//! Compiles the parts that [`chasekit_plan::split`] cuts a rule into.

use chasekit_syntax::{Atom, Value};
use foldhash::HashMap;

use super::Engine;
use crate::control::Limit;
use crate::join::{Clause, Resolve};
use crate::store::{RelationId, Role};
use crate::term::Id;

/// Resolves the helper predicates of one rule, which have no name in the engine and so never show.
struct WithHelpers<'a> {
    engine: &'a mut Engine,
    helpers: HashMap<&'a str, RelationId>,
}

impl Resolve for WithHelpers<'_> {
    type Error = Limit;

    fn relation(&mut self, atom: &Atom) -> Result<RelationId, Limit> {
        self.helpers.get(atom.predicate()).copied().map_or_else(|| self.engine.relation(atom), Ok)
    }

    fn constant(&mut self, value: &Value) -> Result<Id, Limit> {
        self.engine.constant(value)
    }
}

impl Engine {
    /// Rules for hidden relations, and last one for `head`. There are none if the body cannot be split.
    pub(crate) fn compile_parts(&mut self, head: &[Atom], body: &[Atom]) -> Result<Vec<Clause>, Limit> {
        let split = chasekit_plan::split(head, body);
        if split.helpers.is_empty() {
            return Ok(Vec::new());
        }
        let mut add = |head: &Atom| self.store.add_relation(head.terms().len(), Role::Hidden);
        let helpers = split.helpers.iter().map(|helper| (helper.head.predicate(), add(&helper.head))).collect();
        let mut names = WithHelpers { helpers, engine: self };
        let helpers = split.helpers.iter().map(|helper| (std::slice::from_ref(&helper.head), &helper.body));
        helpers.chain([(head, &split.body)]).map(|(head, body)| Clause::compile(head, &[], body, &mut names)).collect()
    }
}
