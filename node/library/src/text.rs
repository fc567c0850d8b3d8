//! Reads text files as editors save them, up to a size that each kind's parser can hold in memory.

use encoding_rs::UTF_8;
use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

const MIB: u64 = 1 << 20;

/// Reads a chain spec or an exported state, of at most 1 GiB.
pub fn read(path: &Path) -> Result<String, String> {
    read_within(path, 1024, "a chain spec or an exported state")
}

/// Reads the TOML file of `new-chain`, of at most 32 MiB. That holds about 300,000 balances.
pub fn read_chain_file(path: &Path) -> Result<String, String> {
    read_within(path, 32, "a chain's TOML file")
}

/// Reads a trace for `replay`, of at most 128 MiB. That holds about 1,500,000 stamps.
pub(crate) fn read_trace(path: &Path) -> Result<String, String> {
    read_within(path, 128, "a trace")
}

/// Reads UTF-8, or what a byte-order mark says.
fn read_within(path: &Path, max_mib: u64, kind: &str) -> Result<String, String> {
    let name = path.display();
    let bytes = File::open(path)
        .and_then(|file| read_bytes(&file, file.metadata()?.len(), max_mib * MIB))
        .map_err(|error| format!("cannot read {name}: {error}"))?
        .ok_or_else(|| format!("{name} is larger than {max_mib} MiB, the limit for {kind}"))?;
    decode(&bytes)
        .map_err(|line| format!("{name}: line {line} is not UTF-8. Save the file as UTF-8"))
}

/// All of `input`, unless it has more than `max` bytes. `size` is what the file system claims. A
/// pipe claims nothing and a file may grow, so the bytes are counted too.
fn read_bytes(mut input: impl Read, size: u64, max: u64) -> io::Result<Option<Vec<u8>>> {
    if size > max {
        return Ok(None);
    }
    // Left to itself, the buffer would double once more at the limit.
    let (mut bytes, mut wanted) = (Vec::new(), size.max(MIB));
    while bytes.len() as u64 <= max {
        let room = wanted.min(max) + 1 - bytes.len() as u64;
        bytes.try_reserve_exact(room as usize)?;
        if input.by_ref().take(room).read_to_end(&mut bytes)? < room as usize {
            return Ok(Some(bytes));
        }
        wanted *= 2;
    }
    Ok(None)
}

/// The error is the first line that does not decode.
fn decode(bytes: &[u8]) -> Result<String, usize> {
    match UTF_8.decode(bytes) {
        (text, _, false) => Ok(text.into_owned()),
        (text, ..) => Err(text
            .split(char::REPLACEMENT_CHARACTER)
            .take(1)
            .flat_map(|good| good.split('\n'))
            .count()),
    }
}

#[cfg(test)]
mod tests {
    use super::{decode, read_bytes, MIB};
    use std::io;

    #[test]
    fn marks_and_utf16_give_the_same_text() {
        let text = "{\"név\": 1}\r\n";
        let marked = format!("\u{feff}{text}");
        let little: Vec<_> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<_> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [text.into(), marked.into_bytes(), little, big] {
            assert_eq!(decode(&bytes).as_deref(), Ok(text));
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line() {
        assert_eq!(decode(b"{\n\"n\xe9v\": 1}"), Err(2));
    }

    #[test]
    fn a_file_that_is_too_large_is_not_read() {
        let mut input = io::Cursor::new([7u8; 11]);
        assert_eq!(read_bytes(&mut input, 11, 10).unwrap(), None);
        assert_eq!(input.position(), 0);
    }

    #[test]
    fn the_limit_is_exact_whatever_size_is_claimed() {
        let max = 5 * MIB;
        for length in [0, 1, MIB, MIB + 1, MIB + 2, max, max + 1] {
            let input: Vec<u8> = (0..length).map(|index| (index % 251) as u8).collect();
            for claimed in [0, length / 2, length] {
                let read = read_bytes(&input[..], claimed, max).unwrap();
                let is_right = read.as_ref() == (length <= max).then_some(&input);
                assert!(is_right, "{length} bytes that claim to be {claimed}");
            }
        }
        assert_eq!(read_bytes(io::repeat(7), 0, max).unwrap(), None);
    }
}
