//! Keeps the text of users as text, in pictures and on terminals.

/// `text` without the characters that a picture cannot hold or a terminal would obey, cut off after `longest`.
pub fn legible(text: &str, longest: usize) -> String {
    // The first two ranges break lines, or turn the direction of the text around them.
    let is_unfit = |c: char| matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}');
    let printable = |c: char| if c.is_control() || is_unfit(c) { '\u{fffd}' } else { c };
    text.chars().take(longest).map(printable).chain(text.chars().nth(longest).map(|_| '…')).collect()
}

/// Legible text inside a quoted label of DOT. Graphviz reads backslashes and character entities there.
pub fn in_dot(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

/// Legible text as the content of an element of SVG.
pub fn in_svg(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// At most how many cells a text takes in a font of fixed width.
pub fn cells(text: &str) -> usize {
    text.chars().map(|c| if c.is_ascii() { 1 } else { 2 }).sum()
}

/// An image of this size in pixels, with these elements on white. Its font has cells 8 pixels wide at most.
pub fn svg_document(width: usize, height: usize, elements: &[String]) -> String {
    let size = format!(r#"width="{width}" height="{height}""#);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} viewBox=\"0 0 {width} {height}\" font-family=\"monospace\" \
         font-size=\"13\">\n<rect {size} fill=\"white\"/>\n{}\n</svg>\n",
        elements.join("\n")
    )
}
