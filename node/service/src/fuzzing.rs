//! The crate's private decoders, for the fuzz targets. No part of its API.

use crate::{driver::journal, intake::network::wire::Wire};
use codec::DecodeAll;
use fairlane_protocol::{Message, Record};
use sp_core::H256;

/// Does with a notification all that needs no link, and returns the lane message in it.
pub fn wire(mut bytes: &[u8], chain: H256) -> Option<Message> {
    let claims = match Wire::decode_all(&mut bytes).ok()? {
        Wire::Hello(claim) => vec![*claim],
        Wire::Directory(claims) => claims.into_inner(),
        Wire::AskTime(_) | Wire::Time { .. } | Wire::AskNonce { .. } | Wire::Nonce { .. } => {
            Vec::new()
        }
        Wire::Forward(_) | Wire::Answer { .. } => Vec::new(),
        Wire::Lane { message, .. } | Wire::Outside(message) => return Some(*message),
    };
    for claim in claims {
        std::hint::black_box((claim.verify(chain), claim.addresses().count(), claim.is_public()));
    }
    None
}

/// Reads a journal file.
pub fn journal(bytes: &[u8], chain: H256) -> Option<Vec<Record>> {
    journal::read(bytes, chain).ok()
}
