//! Shows the chain that this node can run its lane, while fair ordering waits to begin.

use crate::chain::runtime::{self, Client, FairBlock};
use fairlane_primitives::{LanePair, Notice, Readiness};
use sc_keystore::LocalKeystore;
use sp_core::{Pair, H256};

/// For a block on top of `parent`, if the chain waits for a lane whose key is in `keystore`.
pub(super) fn notice<B: FairBlock>(
    client: &impl Client<B>,
    parent: H256,
    keystore: &LocalKeystore,
) -> Option<Notice> {
    let status = runtime::status(client, parent).ok()??;
    let ready = status.setup?.ready?;
    // A node runs only its first lane, however many keys it has.
    let mut lanes = (0..).zip(&status.validators.keys);
    let (lane, pair) =
        lanes.find_map(|(lane, key)| Some((lane, keystore.key_pair::<LanePair>(key).ok()??)))?;
    let message = Readiness::message(client.info().genesis_hash, status.validators.id);
    (!ready.contains(&lane))
        .then(|| Notice::Ready(Readiness { lane, signature: pair.sign(&message) }))
}
