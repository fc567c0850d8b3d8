//! The journal's format on disk, version 11. Versions 7 and 8 have no parcels, and keep the
//! bodies of peers with their stamps. Version 4 names no finalized block but the first.
//! Version 2 also has no hidden microblock, which its releases would
//! send again with the wrong chunks.
//!
//! ```text
//! file  = "FAIRLANE" version:u32 genesis:[u8; 32] frame*
//! frame = len:u32 (len ^ GUARD):u32 entries:[u8; len] blake3(entries):[u8; 32]
//! ```
//!
//! Numbers are little-endian, and entries are SCALE, one after another. A flush writes one frame,
//! so a crash leaves all of its entries or none.

use crate::LOG;
use codec::{Decode, Encode};
use sp_core::H256;
use std::{
    fs::{self, File},
    io::{self, Write},
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
};

pub(super) const NAME: &str = "journal";
const MAGIC: &[u8; 8] = b"FAIRLANE";
/// The header has no checksum, so no two versions differ by one bit: there is no 3, 5, 6, 9 or 10.
pub(super) const VERSION: u32 = 11;
const READABLE: [u32; 6] = [1, 2, 4, 7, 8, VERSION];
/// The journal holds transactions that nobody else may read yet.
const OWNER_ONLY: u32 = 0o600;
const GUARD: u32 = 0x9e37_79b9;
const HEAD: usize = 8;
const CHECKSUM: usize = blake3::OUT_LEN;
/// A rewrite starts a new frame after this many bytes.
const FRAME_BYTES: usize = 1024 * 1024;

/// Why the journal cannot be used. The node stops, since it could break its word without it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum JournalError {
    /// The system refused.
    #[error("cannot use the journal {path}: {source}. Check the disk's space and permissions.")]
    Io {
        /// The journal.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
    /// Data that was flushed has changed.
    #[error(
        "the journal {path} is damaged at byte {offset}. Check the disk, then move the file away \
         and start again: the node then forgets the transactions that only it had accepted."
    )]
    Damaged {
        /// The journal.
        path: PathBuf,
        /// Where the damaged frame starts.
        offset: usize,
    },
    /// A later release wrote it.
    #[error(
        "the journal {path} has format {version}, and this node reads up to {VERSION}. Upgrade the node."
    )]
    Version {
        /// The journal.
        path: PathBuf,
        /// Its format.
        version: u32,
    },
    /// The chain's id was used for another genesis before.
    #[error(
        "the journal {path} belongs to the chain with genesis {genesis:?}. If that chain is gone, \
         delete the file; otherwise use another --base-path."
    )]
    OtherChain {
        /// The journal.
        path: PathBuf,
        /// Its chain.
        genesis: H256,
    },
}

pub(super) struct JournalFile {
    path: PathBuf,
    chain: H256,
    file: File,
    len: u64,
}

impl JournalFile {
    /// Reads the journal, or starts one. It cuts off a frame that a crash left unfinished.
    pub fn open<E: Decode>(directory: &Path, chain: H256) -> Result<(Self, Vec<E>), JournalError> {
        let path = directory.join(NAME);
        let io = |source| JournalError::Io { path: path.clone(), source };
        if !path.try_exists().map_err(io)? {
            fs::create_dir_all(directory).map_err(io)?;
            write_whole(&path, chain, std::iter::empty::<()>()).map_err(io)?;
            directory.parent().filter(|dir| dir.is_dir()).map_or(Ok(()), sync_dir).map_err(io)?;
        }
        let bytes = fs::read(&path).map_err(io)?;
        let (entries, len) = parse(&bytes, &path, chain)?;
        let file = File::options().append(true).open(&path).map_err(io)?;
        if len < bytes.len() {
            log::info!(target: LOG, "Dropping an unfinished write at the end of the journal");
            file.set_len(len as u64).map_err(io)?;
        }
        // The last run may have died between its write and its flush.
        file.sync_all().map_err(io)?;
        Ok((Self { path, chain, file, len: len as u64 }, entries))
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn append<E: Encode>(&mut self, entries: &[E]) -> Result<(), JournalError> {
        let mut payload = Vec::new();
        entries.iter().for_each(|entry| entry.encode_to(&mut payload));
        let written = write_frame(&mut self.file, &payload);
        self.len +=
            written.and_then(|n| self.file.sync_data().map(|()| n)).map_err(|e| self.io(e))?;
        Ok(())
    }

    /// Swaps the whole journal for a new file, at once.
    pub fn replace(&mut self, entries: impl Iterator<Item: Encode>) -> Result<(), JournalError> {
        self.file = write_whole(&self.path, self.chain, entries).map_err(|e| self.io(e))?;
        self.len = self.file.metadata().map_err(|e| self.io(e))?.len();
        Ok(())
    }

    fn io(&self, source: io::Error) -> JournalError {
        JournalError::Io { path: self.path.clone(), source }
    }
}

fn write_whole(path: &Path, chain: H256, entries: impl Iterator<Item: Encode>) -> io::Result<File> {
    let fresh = path.with_extension("new");
    // One that a crash left may be open to others, or even held open by them.
    fs::remove_file(&fresh).or_else(|error| match error.kind() {
        io::ErrorKind::NotFound => Ok(()),
        _ => Err(error),
    })?;
    let mut file = File::options().write(true).create_new(true).mode(OWNER_ONLY).open(&fresh)?;
    file.write_all(&(MAGIC, VERSION, chain).encode())?;
    let mut payload = Vec::new();
    let mut entries = entries.peekable();
    while let Some(entry) = entries.next() {
        entry.encode_to(&mut payload);
        if payload.len() >= FRAME_BYTES || entries.peek().is_none() {
            write_frame(&mut file, &std::mem::take(&mut payload))?;
        }
    }
    file.sync_all()?;
    fs::rename(&fresh, path)?;
    path.parent().map_or(Ok(()), sync_dir)?;
    Ok(file)
}

fn sync_dir(directory: &Path) -> io::Result<()> {
    File::open(directory)?.sync_all()
}

fn write_frame(file: &mut File, payload: &[u8]) -> io::Result<u64> {
    let len = u32::try_from(payload.len()).map_err(io::Error::other)?;
    let frame = [&(len, len ^ GUARD).encode(), payload, blake3::hash(payload).as_bytes()].concat();
    file.write_all(&frame)?;
    Ok(frame.len() as u64)
}

/// Returns the entries, and the length of the part that holds them.
pub(super) fn parse<E: Decode>(
    bytes: &[u8],
    path: &Path,
    chain: H256,
) -> Result<(Vec<E>, usize), JournalError> {
    let path = path.to_owned();
    let mut rest = bytes;
    match <([u8; 8], u32, H256)>::decode(&mut rest).ok().filter(|(magic, ..)| magic == MAGIC) {
        None => return Err(JournalError::Damaged { path, offset: 0 }),
        Some((_, version, _)) if !READABLE.contains(&version) => {
            return Err(JournalError::Version { path, version })
        }
        Some((.., genesis)) if genesis != chain => {
            return Err(JournalError::OtherChain { path, genesis })
        }
        Some(_) => {}
    }
    let mut entries = Vec::new();
    loop {
        let offset = bytes.len() - rest.len();
        let damaged = || JournalError::Damaged { path: path.clone(), offset };
        let Some((mut payload, after)) = split_frame(rest) else {
            return if is_torn(rest) { Ok((entries, offset)) } else { Err(damaged()) };
        };
        while !payload.is_empty() {
            entries.push(E::decode(&mut payload).map_err(|_| damaged())?);
        }
        rest = after;
    }
}

fn frame_len(mut bytes: &[u8]) -> Option<usize> {
    let (len, guard) = <(u32, u32)>::decode(&mut bytes).ok()?;
    (len ^ GUARD == guard).then_some(len as usize)
}

fn split_frame(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    split_checked(bytes.get(HEAD..)?, frame_len(bytes)?)
}

fn split_checked(bytes: &[u8], len: usize) -> Option<(&[u8], &[u8])> {
    let (payload, rest) = bytes.split_at_checked(len)?;
    let (checksum, rest) = rest.split_first_chunk::<CHECKSUM>()?;
    (blake3::hash(payload) == *checksum).then_some((payload, rest))
}

/// Whether `tail`, which does not start with a good frame, is a write that never finished. Only
/// the last can be, and nothing was done on the strength of it.
fn is_torn(tail: &[u8]) -> bool {
    if let Some(len) = frame_len(tail) {
        // After a power cut, some file systems show the unwritten part as zeros.
        let from_checksum = tail.get(HEAD + len..).unwrap_or_default();
        return from_checksum.len() < CHECKSUM || from_checksum.iter().all(|byte| *byte == 0);
    }
    let only_head_is_bad = tail.len().checked_sub(HEAD + CHECKSUM);
    let only_head_is_bad = only_head_is_bad.and_then(|len| split_checked(&tail[HEAD..], len));
    only_head_is_bad.is_none() && !tail.windows(HEAD).any(|head| frame_len(head).is_some())
}
