//! Escapes users' text for terminals, DOT and SVG, so that it is shown and never interpreted.

/// Returns `text` in a form that is safe to show in a terminal or a picture. Control characters, line separators,
/// characters that change the direction of text, and those that XML forbids become U+FFFD. After `max_chars` characters
/// the text is cut off with an ellipsis.
pub fn legible(text: &str, max_chars: usize) -> String {
    // The first two ranges break lines, or turn the direction of the text around them.
    let is_unfit = |c: char| matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}');
    let printable = |c: char| if c.is_control() || is_unfit(c) { '\u{fffd}' } else { c };
    text.chars().take(max_chars).map(printable).chain(text.chars().nth(max_chars).map(|_| '…')).collect()
}

/// Escapes `text` for a quoted label of DOT, where Graphviz interprets backslashes and character entities. Control
/// characters must have been replaced already, by [`legible`].
pub fn in_dot(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

/// Escapes `text` for the content of an SVG element. Control characters must have been replaced already, by
/// [`legible`].
pub fn in_svg(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// An upper bound on the number of columns that `text` takes in a monospace font.
pub fn cells(text: &str) -> usize {
    text.chars().map(|c| if c.is_ascii() { 1 } else { 2 }).sum()
}

/// An SVG image of `width` by `height` pixels, with the SVG markup `elements` on a white background. Its font is
/// monospace, and an ASCII character is at most 8 pixels wide.
pub fn svg_document(width: usize, height: usize, elements: &[String]) -> String {
    let size = format!(r#"width="{width}" height="{height}""#);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} viewBox=\"0 0 {width} {height}\" font-family=\"monospace\" \
         font-size=\"13\">\n<rect {size} fill=\"white\"/>\n{}\n</svg>\n",
        elements.join("\n")
    )
}
