//! Gives deterministic labels to anonymous blank nodes.
//!
//! The parsers name `[]` by a random number. But a stopped run reads its files again, and has to get the same nulls.

use std::collections::{HashMap, HashSet};

use oxrdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term};

/// Replaces the parser's random labels for the anonymous blank nodes of one text by numbers, in order of appearance.
pub(super) struct Renaming<'a> {
    /// The texts in which a label can be written: the statements, and the name of the graph that they start in.
    texts: [&'a str; 2],
    /// The number of the text among the chunks of its file, which keeps their labels apart.
    part: usize,
    /// The labels in `texts` that are hexadecimal numbers, as the random ones are. They are collected on first use.
    written: Option<HashSet<&'a str>>,
    numbers: HashMap<u128, usize>,
}

impl<'a> Renaming<'a> {
    /// A renaming for chunk number `part` of a file, which keeps the labels that are written in `texts`. With empty
    /// texts, it renames every label that could be random, which is right if the whole file is one part.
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
