"""One transfer through async-substrate-interface: see sender.mjs."""

import asyncio
import json
import sys

import sr25519
from async_substrate_interface import AsyncSubstrateInterface
from scalecodec import ss58_encode


class Sender:
    """The library has no keys of its own, and takes whatever has these."""

    crypto_type = 1

    def __init__(self, seed: str) -> None:
        self.pair = sr25519.pair_from_seed(bytes.fromhex(seed[2:]))
        self.public_key = self.pair[0]
        self.ss58_address = ss58_encode(self.public_key, 42)

    def sign(self, data: bytes) -> bytes:
        return bytes(sr25519.sign(self.pair, bytes(data)))


async def transfer(
    node: str, seed: str, payee: str, amount: str, era: str,
) -> None:
    sender = Sender(seed)
    async with AsyncSubstrateInterface(node, use_remote_preset=False) as chain:
        before = await chain.get_account_nonce(sender.ss58_address)
        call = await chain.compose_call(
            "Balances", "transfer_keep_alive",
            {"dest": payee, "value": int(amount)},
        )
        if era == "long":
            signed = await chain.create_signed_extrinsic(
                call, sender, era={"period": 4096},
            )
        else:
            signed = await chain.create_signed_extrinsic(call, sender)
        receipt = await chain.submit_extrinsic(
            signed, wait_for_finalization=True,
        )
        after = await chain.get_account_nonce(sender.ss58_address)
        print(json.dumps({
            "tx": receipt.extrinsic_hash,
            "block": receipt.block_hash,
            "ok": await receipt.is_success,
            "nonces": [before, after],
        }))


asyncio.run(transfer(*sys.argv[1:]))
