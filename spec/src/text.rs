//! From the bytes of a file to text, and from a user's text to something safe to print.

use crate::diagnostic::{At, Diagnostic, Place, Read};
use crate::limits::Limit;

/// The characters that Windows-1252 puts at bytes 0x80 to 0x9F.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// Decodes UTF-8, UTF-16 or, failing those, Windows-1252, and ends every line with `\n`.
pub fn decode(bytes: &[u8]) -> Read<String> {
    let text = characters(bytes, windows_1252)?;
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// Warns of the first character that can make a terminal or an editor show other text than is read.
pub fn hidden_text(bytes: &[u8]) -> Option<Diagnostic> {
    // A viewer obeys the controls in what is nearly UTF-8, so one stray byte must not hide them.
    let text = characters(bytes, |bytes| String::from_utf8_lossy(bytes).into()).ok()?;
    let is_unmarked_utf16 = matches!(bytes, [0, ..] | [_, 0, ..]);
    let (offset, character) = text.char_indices().find(|&(offset, character)| match character {
        // The last are the quotes and dashes of Windows-1252, wrongly converted. They move nothing.
        '\n' | '\t' | '\u{91}'..='\u{97}' => false,
        '\r' => text[offset + 1..].starts_with(|next| next != '\r' && next != '\n'),
        '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => {
            true
        }
        _ => character.is_control() || (is_unmarked_utf16 && !character.is_ascii()),
    })?;
    let mut place = Place::START;
    place.advance(&text[..offset]);
    let what = if character == '\r' {
        "a carriage return that ends a line by itself"
    } else {
        "the character"
    };
    let code = u32::from(character);
    Some(place.says(format!(
        "{what} (U+{code:04X}) can hide text: what is shown of this file may not be what is read"
    )))
}

/// The text without its byte-order mark. `legacy` decodes what is neither UTF-8 nor UTF-16.
fn characters(bytes: &[u8], legacy: fn(&[u8]) -> String) -> Read<String> {
    Limit::SourceBytes.check(bytes.len()).at(Place::START)?;
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
            return Err(Place::START.says("this is UTF-32 or binary data; save it as UTF-8"));
        }
        [0xFF, 0xFE, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, _, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => {
            let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
            String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| legacy(bytes))
        }
    };
    Ok(text.trim_start_matches('\u{FEFF}').into())
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Read<String> {
    let (pairs, odd_byte) = bytes.as_chunks::<2>();
    let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
    let text = String::from_utf16(&units).ok().filter(|_| odd_byte.is_empty());
    text.ok_or_else(|| Place::START.says("this is damaged UTF-16; save it as UTF-8"))
}

fn windows_1252(bytes: &[u8]) -> String {
    let special = |byte: u8| {
        WINDOWS_1252.chars().nth(byte.checked_sub(0x80).filter(|&offset| offset < 32)?.into())
    };
    bytes.iter().map(|&byte| special(byte).unwrap_or(byte.into())).collect()
}

/// Escapes whatever could start a new line, drive a terminal or reorder the text around it.
pub fn printable(text: &str) -> String {
    let shown = |c: char| match c {
        '"' | '\'' | '\\' => c.to_string(),
        _ => c.escape_debug().to_string(),
    };
    text.chars().map(shown).collect()
}

/// Says what is wrong with a character that belongs to no token.
pub fn stray(character: char) -> String {
    let code = format!("U+{:04X}", u32::from(character));
    match character {
        '\u{2010}'..='\u{2015}' | '\u{2212}' => {
            format!("`{character}` is a typographic minus ({code}); write `-`")
        }
        '\u{A0}' | '\u{202F}' => format!("a no-break space ({code}); write an ordinary space"),
        _ => format!("unexpected character `{character}` ({code})"),
    }
}

/// What to say of a comma between two digits where no list is allowed.
pub const DECIMAL_COMMA: &str = "this looks like a decimal comma; write a point, as in 0.5";
