//! Turns a file's bytes into text.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Fault, line_at};

/// The bytes that Windows-1252 does not use.
const UNASSIGNED: [u8; 5] = [0x81, 0x8D, 0x8F, 0x90, 0x9D];

/// Reads UTF-8, UTF-16 and Windows-1252, drops a byte-order mark, and makes every line end a line feed.
pub fn decode(bytes: Vec<u8>) -> Result<String, Fault> {
    let marked = Encoding::for_bom(&bytes).or_else(|| Some((unmarked_utf16(&bytes)?, 0)));
    let text = match marked {
        Some((encoding, mark)) => {
            let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
            text.ok_or_else(|| format!("is not valid {}. Save it again as UTF-8", encoding.name()))?.into_owned()
        }
        None => String::from_utf8(bytes).or_else(|error| legacy(error.as_bytes(), error.utf8_error().valid_up_to()))?,
    };
    if memchr::memchr2(0, b'\r', text.as_bytes()).is_none() {
        return Ok(text);
    }
    if let Some(at) = text.find('\0') {
        return Err(Fault::at(line_at(&text, at), "holds a NUL byte, so it is not text. Save it as UTF-8"));
    }
    // A lone return ends a line only in a file that has no line feeds.
    Ok(if text.contains('\n') { text.replace("\r\n", "\n") } else { text.replace('\r', "\n") })
}

/// Our formats start with ASCII, which in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Any bytes are valid Windows-1252, so refuse what would plainly come out garbled: damaged UTF-8,
/// or another code page, where whole words lie outside ASCII.
fn legacy(bytes: &[u8], first_invalid: usize) -> Result<String, Fault> {
    let decoded_as_utf8: usize =
        bytes.utf8_chunks().map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count()).sum();
    let invalid = bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count();
    // Quotes, dashes, bullets and no-break spaces come in runs in Western text too.
    let is_letter = |byte: &&u8| !matches!(byte, 0x85 | 0x91..=0x97 | 0xA0 | 0xAB | 0xBB);
    let has_foreign_word = bytes.split(u8::is_ascii).any(|run| run.iter().filter(is_letter).count() > 3)
        || bytes.iter().any(|byte| UNASSIGNED.contains(byte))
        // Shift JIS, whose second bytes may be ASCII.
        || bytes.windows(4).any(|run| matches!(run, [0x82..=0x9F, 0x40..=0xFF, 0x82..=0x83, 0x40..=0xFF]));
    if decoded_as_utf8 >= invalid || has_foreign_word {
        let line = line_at(&String::from_utf8_lossy(&bytes[..first_invalid]), first_invalid);
        return Err(Fault::at(line, "is not UTF-8, UTF-16 or Windows-1252. Save it as UTF-8"));
    }
    Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned())
}

#[cfg(test)]
mod tests {
    use encoding_rs::{EUC_KR, GBK, SHIFT_JIS, WINDOWS_1251};

    use super::*;

    #[test]
    fn reads_western_text_and_refuses_other_code_pages() {
        let saved = |encoding: &'static Encoding, text: &str| decode(encoding.encode(text).0.into_owned());
        let western = "«\u{a0}Été\u{a0}» — “größe”… ação";
        assert_eq!(saved(WINDOWS_1252, western).unwrap(), western);
        for (encoding, text) in [(GBK, "资料"), (EUC_KR, "문서"), (SHIFT_JIS, "テスト"), (WINDOWS_1251, "Текст")]
        {
            assert_eq!(saved(encoding, &format!("a\n{text}")).unwrap_err().line, 2, "{text}");
        }
    }
}
