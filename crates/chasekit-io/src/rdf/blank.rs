//! Gives lasting labels to the blank nodes that have none.
//!
//! The parsers name `[]` by a random number. But a stopped run reads its files again, and has to get the same nulls.

use std::collections::{HashMap, HashSet};

use oxrdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term};

/// The blank nodes of a text.
pub(super) struct Renaming<'a> {
    /// The text, and the name of the graph that it starts in.
    texts: [&'a str; 2],
    /// Tells this text from the other parts of its file.
    part: usize,
    /// The labels in the text that are numbers in hexadecimal, as the random ones are.
    written: Option<HashSet<&'a str>>,
    numbers: HashMap<u128, usize>,
}

impl<'a> Renaming<'a> {
    /// With no text, all labels that could be random are taken to be. That is right if the file is all one part.
    pub fn new(texts: [&'a str; 2], part: usize) -> Self {
        Self { texts, part, written: None, numbers: HashMap::new() }
    }

    #[inline]
    pub fn apply(&mut self, quad: &mut Quad) {
        if let GraphName::BlankNode(node) = &mut quad.graph_name {
            self.rename(node);
        }
        if let NamedOrBlankNode::BlankNode(node) = &mut quad.subject {
            self.rename(node);
        }
        if let Term::BlankNode(node) = &mut quad.object {
            self.rename(node);
        }
    }

    fn rename(&mut self, node: &mut BlankNode) {
        let Some(id) = node.as_ref().unique_id() else { return };
        let digits = |after: &'a str| after.split(|c: char| !c.is_ascii_hexdigit()).next().unwrap_or_default();
        let written = self
            .written
            .get_or_insert_with(|| self.texts.iter().flat_map(|text| text.split("_:").skip(1)).map(digits).collect());
        if !written.contains(node.as_str()) {
            let next = self.numbers.len();
            let number = self.numbers.entry(id).or_insert(next);
            // No label that is written has a space.
            *node = BlankNode::new_unchecked(format!("{} {number}", self.part));
        }
    }
}
