"""One transfer through substrate-interface: see sender.mjs."""

import json
import sys

from substrateinterface import Keypair, SubstrateInterface

node, seed, payee, amount, era = sys.argv[1:]
sender = Keypair.create_from_seed(seed)
chain = SubstrateInterface(url=node, use_remote_preset=False)

before = chain.get_account_nonce(sender.ss58_address)
arguments = {"dest": payee, "value": int(amount)}
call = chain.compose_call("Balances", "transfer_keep_alive", arguments)
if era == "long":
    signed = chain.create_signed_extrinsic(call, sender, era={"period": 4096})
else:
    signed = chain.create_signed_extrinsic(call, sender)
receipt = chain.submit_extrinsic(signed, wait_for_finalization=True)
print(json.dumps({
    "tx": receipt.extrinsic_hash,
    "block": receipt.block_hash,
    "ok": receipt.is_success,
    "nonces": [before, chain.get_account_nonce(sender.ss58_address)],
}))
