//! A picture as SVG.
//!
//! The vertices stand in one column, in the order of their components. Edges that lead down are arcs on the right,
//! and the others are arcs on the left, so no edge crosses a vertex whatever the graph.

use chasekit_diagnostic::markup::{cells, in_svg, svg_document};

use super::{Arrow, Picture, Style};
use crate::report::Analysis;

/// The width of a character at the largest font size, in pixels like all lengths in this module.
const CHARACTER: usize = 8;
const BOX_HEIGHT: usize = 44;
const GAP: usize = 22;
const MARGIN: usize = 14;

fn width(text: &str) -> usize {
    CHARACTER * cells(text)
}

fn text(x: usize, y: usize, attributes: &str, content: &str) -> String {
    format!(r#"<text x="{x}" y="{y}" {attributes}>{}</text>"#, in_svg(content))
}

impl Arrow {
    fn is_on_right(&self) -> bool {
        self.source < self.target
    }

    /// How many pixels the arrow's arc extends sideways from the column of vertices. Longer arcs enclose shorter ones.
    fn bulge(&self) -> usize {
        let past_loops = if self.source == self.target { 0 } else { 24 };
        34 + past_loops + 22 * self.source.abs_diff(self.target) + 10 * usize::from(self.style == Style::Plain)
    }
}

impl Analysis {
    /// The existential dependency graph as an SVG image, with its components and their [ranks](Self::rank). The edges
    /// at which the proof of saturation breaks the cycles are bold.
    ///
    /// Of a large graph it shows only the part that matters to the verdict, as [`to_dot`](Self::to_dot) does.
    pub fn to_svg(&self) -> String {
        let picture = Picture::of(self);
        let vertices = picture.clusters.iter().flat_map(|cluster| &cluster.vertices);
        let texts =
            vertices.flat_map(|(name, caption)| [name, caption]).chain(picture.clusters.iter().map(|it| &it.title));
        let box_width = texts.map(|text| width(text)).max().unwrap_or(0) + 2 * MARGIN;
        let side = |right: bool| {
            let arrows = picture.arrows.iter().filter(|arrow| arrow.is_on_right() == right);
            arrows.map(|arrow| arrow.bulge() + width(&arrow.label)).max().unwrap_or(0) + 2 * MARGIN
        };
        let left = side(false);
        let middle = left + box_width / 2;

        let mut shapes = Vec::new();
        let mut centres = Vec::new();
        let mut y = MARGIN;
        for cluster in &picture.clusters {
            let x = left - MARGIN;
            let outer = box_width + 2 * MARGIN;
            let height = 20 + cluster.vertices.len() * (BOX_HEIGHT + GAP);
            shapes
                .push(format!(r##"<rect x="{x}" y="{y}" width="{outer}" height="{height}" rx="10" fill="#eef2f7"/>"##));
            shapes.push(text(middle, y + 19, r##"text-anchor="middle" fill="#555555""##, &cluster.title));
            for (row, (name, caption)) in cluster.vertices.iter().enumerate() {
                let top = y + 28 + row * (BOX_HEIGHT + GAP);
                let size = format!(r#"width="{box_width}" height="{BOX_HEIGHT}""#);
                shapes.push(format!(r##"<rect x="{left}" y="{top}" {size} rx="8" fill="white" stroke="#333333"/>"##));
                shapes.push(text(middle, top + 18, r#"text-anchor="middle" font-weight="bold""#, name));
                shapes.push(text(middle, top + 35, r#"text-anchor="middle" font-size="11""#, caption));
                centres.push(top + BOX_HEIGHT / 2);
            }
            y += height + MARGIN;
        }
        for arrow in &picture.arrows {
            let edge_of_box = if arrow.is_on_right() { left + box_width } else { left };
            shapes.extend(arc(arrow, edge_of_box, centres[arrow.source], centres[arrow.target]));
        }
        for line in &picture.caption {
            y += 18;
            shapes.push(text(MARGIN, y - 6, "", line));
        }
        let caption_width = picture.caption.iter().map(|line| width(line) + 2 * MARGIN).max().unwrap_or(0);
        svg_document(caption_width.max(left + box_width + side(true)), y + MARGIN, &shapes)
    }
}

/// The SVG elements for the curve, the tip and the label of `arrow`. It starts and ends at the side of two vertices'
/// boxes. `x` is the x coordinate of that side, and `source` and `target` are the y coordinates of the boxes' centres.
fn arc(arrow: &Arrow, x: usize, source: usize, target: usize) -> [String; 3] {
    let outward = |distance: usize| if arrow.is_on_right() { x + distance } else { x.saturating_sub(distance) };
    let (start, end) = match arrow.source.cmp(&arrow.target) {
        std::cmp::Ordering::Less => (source + 8, target - 8),
        std::cmp::Ordering::Equal => (source + 9, target - 9),
        std::cmp::Ordering::Greater => (source - 17, target + 17),
    };
    let colour = arrow.style.colour();
    let control = outward(arrow.bulge() * 4 / 3);
    let base = outward(9);
    let stroke = match arrow.style {
        Style::Saturating => r#"stroke-width="3""#,
        Style::Failing => r#"stroke-width="2" stroke-dasharray="6 3""#,
        Style::Plain => r#"stroke-width="1.2""#,
    };
    let anchor = format!(r#"text-anchor="{}" fill="{colour}""#, if arrow.is_on_right() { "start" } else { "end" });
    let label_y = (start + end) / 2 + if arrow.style == Style::Plain { 10 } else { 0 };
    let curve = format!("M{x} {start} C{control} {start} {control} {end} {base} {end}");
    [
        format!(r#"<path d="{curve}" fill="none" stroke="{colour}" {stroke}/>"#),
        format!(r#"<path d="M{x} {end} L{base} {} v10 z" fill="{colour}"/>"#, end - 5),
        text(outward(arrow.bulge() + 6), label_y, &anchor, &arrow.label),
    ]
}
