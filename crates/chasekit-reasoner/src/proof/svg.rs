//! The outline of a proof as SVG.

use chasekit_diagnostic::markup::{cells, in_svg, legible, svg_document};

use super::Step;
use super::outline::{Line, lines};

/// The width of a character. All lengths in this module are in pixels.
const CHARACTER: usize = 8;
const LINE_HEIGHT: usize = 24;
const INDENT: usize = 28;
const MARGIN: usize = 14;
/// The most characters that are drawn of one fact, explanation or quoted rule. More would make the image too wide to
/// show.
const LONGEST_TEXT: usize = 1000;

/// Returns the SVG image of a proof with these `steps`. `quotes` has a line of text for each rule, constraint or query
/// that the steps use, and those lines go below the tree.
pub(super) fn draw<'a>(steps: &[Step], quotes: impl Iterator<Item = &'a String>) -> String {
    let mut shapes = Vec::new();
    let mut width = 0;
    let mut y = MARGIN;
    // For each level above the line, the height at which its last step was drawn.
    let mut heights: Vec<usize> = Vec::new();
    for Line { depth, claim, note, .. } in lines(steps) {
        y += if depth == 0 && !shapes.is_empty() { 2 * LINE_HEIGHT } else { LINE_HEIGHT };
        let x = MARGIN + depth * INDENT;
        heights.truncate(depth);
        if let Some(above) = heights.last() {
            let path = format!("M{} {} V{} H{}", x - INDENT + CHARACTER, above + 6, y - 4, x - 4);
            shapes.push(format!(r##"<path d="{path}" fill="none" stroke="#999999"/>"##));
        }
        heights.push(y);
        let (claim, note) = (legible(&claim, LONGEST_TEXT), legible(&note, LONGEST_TEXT));
        let aside = format!(r##"<tspan dx="{}" fill="#0b62c4">{}</tspan>"##, 2 * CHARACTER, in_svg(&note));
        shapes.push(format!(r#"<text x="{x}" y="{y}" xml:space="preserve">{}{aside}</text>"#, in_svg(&claim)));
        width = width.max(x + CHARACTER * (cells(&claim) + 2 + cells(&note)));
    }
    y += LINE_HEIGHT / 2;
    for quote in quotes.map(|quote| legible(quote, LONGEST_TEXT)) {
        y += LINE_HEIGHT;
        shapes.push(format!(r##"<text x="{MARGIN}" y="{y}" fill="#555555">{}</text>"##, in_svg(&quote)));
        width = width.max(MARGIN + CHARACTER * cells(&quote));
    }
    svg_document(width + MARGIN, y + MARGIN, &shapes)
}
