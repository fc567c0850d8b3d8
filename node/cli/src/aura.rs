//! Aura with the scheme of keys that the chain's runtime has, since this binary runs other runtimes too.

use fairlane_node::{Aura, Author, Authoring, Block, Client, Header, Import};
use fairlane_runtime::RuntimeApi as Api;
use futures::future::BoxFuture;
use sc_consensus::DefaultImportQueue;
use sc_keystore::LocalKeystore;
use sc_service::Error;
use sp_consensus_aura::{ed25519, SlotDuration};
use sp_core::{crypto::KeyTypeId, H256};

pub enum AnyAura {
    Sr25519(Aura<Api>),
    Ed25519(Aura<Api, ed25519::AuthorityPair>),
}

impl Authoring<Api> for AnyAura {
    const KEY_TYPE: KeyTypeId = Aura::<Api>::KEY_TYPE;
    type Slots = <Aura<Api> as Authoring<Api>>::Slots;

    fn slot(client: &Client<Api>) -> Result<SlotDuration, Error> {
        Aura::<Api>::slot(client)
    }

    fn author_of(header: &Header, authors: u64) -> Option<u64> {
        Aura::<Api>::author_of(header, authors)
    }

    fn import(parts: Import<Api>) -> Result<(Self, DefaultImportQueue<Block>), Error> {
        match fairlane_node::metadata(&parts.client).is_some_and(|all| all.has_ed25519_aura()) {
            true => Aura::import(parts).map(|(aura, queue)| (Self::Ed25519(aura), queue)),
            false => Aura::import(parts).map(|(aura, queue)| (Self::Sr25519(aura), queue)),
        }
    }

    fn author(&self, parts: Author<Api>) -> Result<BoxFuture<'static, ()>, sp_consensus::Error> {
        match self {
            Self::Sr25519(aura) => aura.author(parts),
            Self::Ed25519(aura) => aura.author(parts),
        }
    }

    /// Their bytes are the same in both schemes.
    fn authors(client: &Client<Api>, at: H256) -> Option<Vec<Vec<u8>>> {
        Aura::<Api>::authors(client, at)
    }

    fn can_sign(&self, keystore: &LocalKeystore, key: &[u8]) -> bool {
        match self {
            Self::Sr25519(aura) => aura.can_sign(keystore, key),
            Self::Ed25519(aura) => aura.can_sign(keystore, key),
        }
    }
}
