//! Keeps back what the others need to rebuild a microblock.

use super::{Adversary, Context};
use fairlane_primitives::LaneIndex;
use fairlane_protocol::Message;

#[derive(PartialEq)]
pub enum Withholder {
    /// Votes, but never shares a chunk, a piece or a body, and disperses to a bare quorum.
    Chunks,
    /// Shows each of its certificates to one validator.
    Certificates,
}

impl Adversary for Withholder {
    fn sends(&mut self, context: &mut Context, to: &[LaneIndex], message: Message) {
        let to = to.iter().copied();
        let peers = context.peers();
        let quorum = context.finalized.settings.validators.quorum();
        match (&*self, message) {
            (Self::Chunks, Message::Chunk { .. } | Message::Piece { .. } | Message::Bodies(_)) => {}
            (Self::Chunks, Message::Certified { certified, .. }) => {
                context.send(to, Message::Certified { certified, chunk: None })
            }
            (Self::Chunks, message @ Message::Disperse { .. }) => {
                context.send(to.filter(|lane| peers[..quorum - 1].contains(lane)), message)
            }
            (Self::Certificates, Message::Certified { certified, chunk }) => {
                let chosen = peers[certified.header.position as usize % peers.len()];
                context.send(
                    to.filter(|lane| *lane == chosen),
                    Message::Certified { certified, chunk },
                )
            }
            (_, message) => context.send(to, message),
        }
    }
}
