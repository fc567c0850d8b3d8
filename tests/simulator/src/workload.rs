//! What clients send, and what each transaction may expect.

use crate::{
    chain::BlockData,
    hunt,
    runtime::{signed, work::Call, System, BLOCK_WEIGHT},
    Load, NodeId, Rng, Scenario, Time, MILLISECOND, SECOND,
};
use codec::{Compact, Decode};
use fairlane_primitives::ordering::Policy;
use fairlane_protocol::Body;
use frame_support::weights::Weight;
use rand::{seq::SliceRandom, Rng as _};
use std::{collections::VecDeque, ops::Range};

/// What must become of a transaction that a correct validator accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expect {
    Executes,
    /// Exactly one of this account's transactions executes.
    OneOf(u64),
    /// It may become invalid. Its sender learns either way.
    Ends,
}

/// Honest transactions that reach one validator together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Burst {
    pub accounts: u64,
    pub nonces: u32,
    /// How many of them fit a block by their weight, and the bytes of each.
    pub fitting: u64,
    pub bytes: usize,
}

impl Burst {
    /// When they come, a microsecond apart. No bystander comes meanwhile.
    pub const DURING: Range<Time> = 2 * SECOND + 100 * MILLISECOND..2 * SECOND + 200 * MILLISECOND;
}

#[derive(Clone)]
pub struct Submission {
    pub at: Time,
    pub to: NodeId,
    pub body: Body,
    pub expect: Expect,
    /// Whether the client tries again while the node is down or full.
    pub insists: bool,
}

/// Makes valid transactions for one account.
#[derive(Clone)]
pub struct Wallet {
    account: u64,
    nonce: u32,
    weight: u64,
}

impl Wallet {
    /// Node `id` has the account `id`, for its own traffic.
    pub fn new(account: u64, scenario: &Scenario) -> Self {
        // Half of a block is for transactions. A little of each one's part is overhead.
        let weight = scenario.block_weight / 2 / scenario.block_room / 100 * 99;
        Self { account, nonce: 0, weight }
    }

    /// With transactions of which `fitting` fit a block, and no more.
    pub fn with_fitting(self, fitting: u64) -> Self {
        Self { weight: BLOCK_WEIGHT / (2 * fitting + 1), ..self }
    }

    pub fn next(&mut self) -> Body {
        self.nonce += 1;
        self.variant(self.nonce - 1, 0)
    }

    pub fn account(&self) -> u64 {
        self.account
    }

    /// Its next transaction has `nonce` at most.
    pub fn go_back_to(&mut self, nonce: u32) {
        self.nonce = self.nonce.min(nonce);
    }

    pub fn unexecuted(&self, at: &BlockData) -> u32 {
        self.nonce - at.query(|| System::account_nonce(self.account))
    }

    pub fn variant(&self, nonce: u32, salt: u8) -> Body {
        signed(self.account, nonce, Call::occupy { weight: self.weight, salt })
    }
}

/// A transaction's account and nonce.
pub type Sender = (u64, u32);

/// The transactions whose beginnings can be made out anywhere in `bytes`, each with the bytes from
/// its version on.
pub fn spot(bytes: &[u8]) -> impl Iterator<Item = (Sender, &[u8])> + '_ {
    bytes.windows(17).enumerate().filter(|(_, start)| start[0] == 0x84).filter_map(|(at, _)| {
        let (who, signature, nonce) =
            <(u64, u64, Compact<u32>)>::decode(&mut &bytes[at + 1..]).ok()?;
        (who == signature).then_some(((who, nonce.0), &bytes[at..]))
    })
}

pub fn sender_of(body: &[u8]) -> Option<Sender> {
    spot(body).next().map(|(sender, _)| sender)
}

pub struct Workload {
    pub submissions: Vec<Submission>,
    /// Accounts below this have funds.
    pub accounts: u64,
}

impl Workload {
    pub fn plan(scenario: &Scenario, nodes: usize, correct: &[NodeId], rng: &mut Rng) -> Self {
        let mut workload = Self { submissions: Vec::new(), accounts: nodes as u64 };
        if scenario.hunt.is_some() {
            workload.add_victims(scenario, correct, rng);
        }
        if let Load::Users(users) = scenario.load {
            let everyone: Vec<_> = (0..nodes).collect();
            for _ in 0..users {
                let at = rng.gen_range(0..scenario.calm_at);
                workload.add_user(at, scenario, &everyone, correct, rng);
            }
        }
        match (scenario.load, scenario.policy) {
            (Load::Steady(rate), _) => {
                for _ in 0..u64::from(rate) * scenario.calm_at / SECOND {
                    let (at, to) =
                        (rng.gen_range(0..scenario.calm_at), *correct.choose(rng).unwrap());
                    let (body, expect) =
                        (Wallet::new(workload.accounts, scenario).next(), Expect::Executes);
                    workload.accounts += 1;
                    workload.submissions.push(Submission { at, to, body, expect, insists: true });
                }
            }
            (Load::Pairs(rate), _) => {
                for _ in 0..u64::from(rate) * scenario.calm_at / SECOND {
                    let (at, to) =
                        (rng.gen_range(0..scenario.calm_at), *correct.choose(rng).unwrap());
                    let mut wallet = Wallet::new(workload.new_accounts(1).start, scenario);
                    for at in [at + 10 * MILLISECOND, at] {
                        let (body, expect) = (wallet.next(), Expect::Executes);
                        workload.submissions.push(Submission {
                            at,
                            to,
                            body,
                            expect,
                            insists: true,
                        });
                    }
                }
            }
            (Load::Burst(burst), _) => workload.add_burst(burst, scenario, correct),
            (Load::Cycle(length), _) => {
                workload.add_cycle(0, length.into(), scenario.calm_at, scenario)
            }
            (_, Policy::Batch { .. }) if rng.gen() => {
                let at = rng.gen_range(0..scenario.calm_at);
                workload.add_cycle(
                    at,
                    scenario.validators as u64 + 1,
                    scenario.weather.delay / 4,
                    scenario,
                )
            }
            _ => {}
        }
        workload
    }

    pub fn new_accounts(&mut self, count: u64) -> Range<u64> {
        self.accounts += count;
        self.accounts - count..self.accounts
    }

    /// Those of node `id`'s saturating clients. One account's quota fills only a small share.
    pub fn wallets(&mut self, id: NodeId, scenario: &Scenario) -> VecDeque<Wallet> {
        let more = match scenario.load {
            Load::Saturating if scenario.share() > 16 => 2 * scenario.share(),
            Load::Overload(_) => 500 / scenario.validators as u64,
            _ => 0,
        };
        let accounts = self.new_accounts(more).chain([id as u64]);
        accounts.map(|account| Wallet::new(account, scenario)).collect()
    }

    fn add_burst(&mut self, burst: Burst, scenario: &Scenario, correct: &[NodeId]) {
        let (expect, insists, mut times) = (Expect::Executes, false, Burst::DURING);
        let weight = Weight::from_parts(scenario.block_weight / (2 * burst.fitting + 1), 0);
        for account in self.new_accounts(burst.accounts) {
            for (nonce, at) in (0..burst.nonces).zip(&mut times) {
                let body =
                    signed(account, nonce, Call::burden { weight, padding: vec![0; burst.bytes] });
                self.submissions.push(Submission { at, to: correct[0], body, expect, insists });
            }
        }
        for at in (SECOND / 4..scenario.calm_at).step_by(SECOND as usize / 2) {
            for (to, account) in correct.iter().zip(self.new_accounts(correct.len() as u64)) {
                let body = Wallet::new(account, scenario).next();
                self.submissions.push(Submission { at, to: *to, body, expect, insists });
            }
        }
    }

    fn add_victims(&mut self, scenario: &Scenario, correct: &[NodeId], rng: &mut Rng) {
        self.new_accounts(hunt::ACCOUNTS);
        for (index, account) in (0..).zip(self.new_accounts(hunt::VICTIMS)) {
            let at = hunt::START + index * hunt::GAP + rng.gen_range(0..scenario.slot);
            let body = hunt::victim(account, rng.gen_range(0..hunt::SECRETS));
            let (to, expect) = (*correct.choose(rng).unwrap(), Expect::Executes);
            self.submissions.push(Submission { at, to, body, expect, insists: true });
        }
    }

    /// All validators but one get each transaction before the next, and after the one `n - 1`
    /// further on. That links them into one cycle.
    fn add_cycle(&mut self, start: Time, length: u64, lasting: Time, scenario: &Scenario) {
        let (n, step) = (scenario.validators as u64, lasting / length + 1);
        for index in 0..length {
            let body = Wallet::new(self.accounts, scenario).next();
            self.accounts += 1;
            for to in 0..n {
                let at = start + step * index + (step * n - step / 2) * ((index + to) % n);
                let (to, body, expect) = (to as NodeId, body.clone(), Expect::Executes);
                self.submissions.push(Submission { at, to, body, expect, insists: true });
            }
        }
    }

    fn add_user(
        &mut self,
        at: Time,
        scenario: &Scenario,
        everyone: &[NodeId],
        correct: &[NodeId],
        rng: &mut Rng,
    ) {
        let (account, other) = (self.accounts, self.accounts + 1);
        self.accounts += 2;
        let (mut wallet, mut second) =
            (Wallet::new(account, scenario), Wallet::new(other, scenario));
        let spread = scenario.weather.delay;
        let mut send = |at: Time, to: &[NodeId], body: Body, expect, rng: &mut Rng| {
            for &to in to {
                let at = at + if everyone.len() > 1 { rng.gen_range(0..spread) } else { 0 };
                self.submissions.push(Submission {
                    at,
                    to,
                    body: body.clone(),
                    expect,
                    insists: true,
                });
            }
        };
        let one = |rng: &mut Rng| [*correct.choose(rng).unwrap()];
        match rng.gen_range(0..6) {
            0 => send(at, &one(rng), wallet.next(), Expect::Executes, rng),
            // A race. The victim sends to all or to one, and the attacker follows closely.
            1 | 2 => {
                let to = if rng.gen() { everyone.to_vec() } else { one(rng).to_vec() };
                send(at, &to, wallet.next(), Expect::Executes, rng);
                let lag = rng.gen_range(0..4 * spread + 10 * MILLISECOND);
                send(at + lag, everyone, second.next(), Expect::Executes, rng);
            }
            // A run of nonces, to one validator or scattered. A future nonce outlasts no outage.
            3 => {
                let (entry, scattered) = (one(rng), rng.gen::<bool>());
                for i in 0..if scenario.weather.outage { 1 } else { rng.gen_range(2..8) } {
                    let (at, to) =
                        if scattered { (at, one(rng)) } else { (at + i * spread, entry) };
                    send(at, &to, wallet.next(), Expect::Executes, rng);
                }
            }
            4 => (0..rng.gen_range(2..5)).for_each(|salt| {
                send(at, &one(rng), wallet.variant(0, salt), Expect::OneOf(account), rng)
            }),
            _ => {
                send(
                    at,
                    &one(rng),
                    signed(account, 0, Call::empty { who: other }),
                    Expect::Executes,
                    rng,
                );
                let lag = rng.gen_range(0..1200 * MILLISECOND);
                send(at + lag, &one(rng), second.next(), Expect::Ends, rng);
            }
        }
    }
}
