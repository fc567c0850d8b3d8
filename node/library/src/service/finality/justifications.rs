//! Keeps a node from banning a peer whose justification has lost a race with the node's own voter.
//!
//! A node asks for the justification of each block that changes the set. If its voter finalizes the
//! block first, the SDK checks the answer against the new set, and takes it for a forgery.

use crate::types::Block;
use sc_consensus::JustificationImport;
use sp_core::H256;
use sp_runtime::Justification;

/// `import`, but with no error for a block that is no higher than `finalized()`.
pub struct UnlessFinal<I, F> {
    pub import: I,
    pub finalized: F,
}

#[async_trait::async_trait]
impl<I, F> JustificationImport<Block> for UnlessFinal<I, F>
where
    I: JustificationImport<Block> + Send,
    F: Fn() -> u32 + Send,
{
    type Error = I::Error;

    async fn on_start(&mut self) -> Vec<(H256, u32)> {
        self.import.on_start().await
    }

    async fn import_justification(
        &mut self,
        hash: H256,
        number: u32,
        justification: Justification,
    ) -> Result<(), Self::Error> {
        match self.import.import_justification(hash, number, justification).await {
            Err(_) if number <= (self.finalized)() => Ok(()),
            result => result,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Refusing;

    #[async_trait::async_trait]
    impl JustificationImport<Block> for Refusing {
        type Error = std::fmt::Error;

        async fn on_start(&mut self) -> Vec<(H256, u32)> {
            Vec::new()
        }

        async fn import_justification(
            &mut self,
            _: H256,
            _: u32,
            _: Justification,
        ) -> Result<(), Self::Error> {
            Err(std::fmt::Error)
        }
    }

    #[test]
    fn only_a_block_that_is_not_final_yet_can_have_a_bad_justification() {
        let mut import = UnlessFinal { import: Refusing, finalized: || 7 };
        let is_refused = [6, 7, 8].map(|number| {
            let result = import.import_justification(H256::zero(), number, (*b"FRNK", Vec::new()));
            futures::executor::block_on(result).is_err()
        });
        assert_eq!(is_refused, [false, false, true]);
    }
}
