//! Reads text files as editors save them.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, UTF_8};
use std::{fs::File, io::Read, path::Path};

/// The longest file that is read.
const MAX_BYTES: u64 = 1 << 30;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark.
pub fn read(path: &Path) -> Result<String, String> {
    let name = path.display();
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|error| format!("cannot read {name}: {error}"))? as u64 > MAX_BYTES {
        return Err(format!("{name} is larger than 1 GiB"));
    }
    decode(&bytes)
        .map_err(|line| format!("{name}: line {line} is not UTF-8. Save the file as UTF-8"))
}

/// The error is the first line that does not decode.
fn decode(bytes: &[u8]) -> Result<String, usize> {
    // Our formats start with ASCII, so a zero in the first two bytes gives UTF-16 away.
    let guess = match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ => UTF_8,
    };
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((guess, 0));
    let (text, had_errors) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if had_errors {
        let good = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
        return Err(1 + good.matches('\n').count());
    }
    Ok(text.into_owned())
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn marks_and_utf16_give_the_same_text() {
        let text = "{\"név\": 1}\r\n";
        for source in [text.to_owned(), format!("\u{feff}{text}")] {
            let little: Vec<_> = source.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<_> = source.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [source.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).as_deref(), Ok(text));
            }
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line() {
        assert_eq!(decode(b"{\n\"n\xe9v\": 1}"), Err(2));
    }
}
