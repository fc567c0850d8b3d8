//! An author sends a small block to the other voters at once. The SDK's announcement, request and
//! answer take three trips over the link, and the block's transactions open only once it is final.
//!
//! Sync goes on as ever, and brings whatever is not sent or not taken here.

use super::greeting::Company;
use crate::types::{Block, Client, Runtime};
use codec::{DecodeAll, Encode};
use futures::StreamExt;
use sc_client_api::{BlockBackend, BlockchainEvents, ImportNotifications};
use sc_consensus::{import_queue::ImportQueueService, IncomingBlock};
use sc_network::PeerId;
use sp_consensus::BlockOrigin;
use sp_core::{ed25519, H256};
use sp_runtime::traits::Block as _;
use std::{collections::BTreeSet, sync::Arc};

/// None of GRANDPA's messages begins so.
const TAG: &[u8] = b"fairlane-block";
/// The longest message. A longer one would delay the votes behind it.
const BYTES: usize = 32 * 1024;

pub struct Pusher<R> {
    client: Arc<Client<R>>,
    imports: ImportNotifications<Block>,
    queue: Box<dyn ImportQueueService<Block>>,
    company: Company,
    taken: Taken,
}

/// The voters that have sent a child of this block. The import queue has no bound of its own.
#[derive(Default)]
struct Taken(H256, BTreeSet<ed25519::Public>);

impl Taken {
    /// The block in `message`, if that is `voter`'s first try on top of `best`.
    fn block(&mut self, voter: ed25519::Public, best: H256, mut message: &[u8]) -> Option<Block> {
        if self.0 != best {
            *self = Self(best, BTreeSet::new());
        }
        let is_allowed = message.len() <= BYTES && self.1.insert(voter);
        let block = is_allowed.then(|| Block::decode_all(&mut message))?.ok()?;
        (block.header.parent_hash == best).then_some(block)
    }
}

impl<R: Runtime> Pusher<R> {
    pub fn new(
        client: Arc<Client<R>>,
        queue: Box<dyn ImportQueueService<Block>>,
        company: Company,
    ) -> Self {
        let imports = client.import_notification_stream();
        Self { client, imports, queue, company, taken: Taken::default() }
    }

    /// Waits for a small block of this node's. Returns its message, and who gets that.
    pub(super) async fn next(&mut self) -> Option<(Vec<u8>, Vec<PeerId>)> {
        loop {
            let news = self.imports.next().await?;
            let own = (news.origin == BlockOrigin::Own).then(|| self.client.block(news.hash));
            let block = own.and_then(|block| block.ok()?).map(|signed| signed.block);
            if let Some(block) = block.filter(|block| block.encoded_size() <= BYTES) {
                return Some(([TAG, &block.encode()].concat(), self.company.peers()));
            }
        }
    }

    /// Returns whether `message` is such a block.
    pub(super) fn read(&mut self, peer: PeerId, message: &[u8]) -> bool {
        let Some(message) = message.strip_prefix(TAG) else { return false };
        let best = self.client.chain_info().best_hash;
        let voter = self.company.voter(&peer);
        if let Some(block) = voter.and_then(|voter| self.taken.block(voter, best, message)) {
            let incoming = IncomingBlock {
                hash: block.hash(),
                header: Some(block.header),
                body: Some(block.extrinsics),
                indexed_body: None,
                justifications: None,
                origin: Some(peer),
                allow_missing_state: false,
                skip_execution: false,
                import_existing: false,
                state: None,
            };
            self.queue.import_blocks(BlockOrigin::NetworkBroadcast, vec![incoming]);
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::types::Header;
    use sp_runtime::{traits::Header as _, OpaqueExtrinsic};

    #[test]
    fn a_voter_gets_one_small_child_of_the_best_block_into_the_queue() {
        let [first, second] = [1, 2].map(H256::repeat_byte);
        let child = |parent, bytes| {
            let header = Header::new(1, H256::zero(), H256::zero(), parent, Default::default());
            let extrinsic = OpaqueExtrinsic::decode_all(&mut &vec![0u8; bytes].encode()[..]);
            Block::new(header, vec![extrinsic.unwrap()]).encode()
        };
        let mut taken = Taken::default();
        let mut takes = |voter, best, message: &[u8]| {
            taken.block(ed25519::Public::from_raw([voter; 32]), best, message).is_some()
        };
        assert!(!takes(1, first, &child(first, BYTES)));
        assert!(takes(1, first, &child(first, 1)) && !takes(1, first, &child(first, 2)));
        assert!(!takes(2, first, &child(second, 1)) && !takes(3, first, b"junk"));
        assert!(takes(4, first, &child(first, 2)) && takes(1, second, &child(second, 1)));
    }
}
