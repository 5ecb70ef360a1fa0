//! Users' text within XML.

/// `text` with U+FFFD for each character that XML cannot hold, even as an entity.
pub fn xml_characters(text: &str) -> String {
    let is_barred = |c| matches!(c, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}');
    text.replace(is_barred, "\u{fffd}")
}

pub(crate) fn escaped(text: &str) -> String {
    xml_characters(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
