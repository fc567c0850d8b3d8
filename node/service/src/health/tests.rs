//! A node of four validators, whose surroundings the tests set by hand.

use super::{
    alarm::Alarm,
    checks::{self, Finding, State},
    pending::Pending,
    view::{Sight, View},
    Host, Report, INTERVAL,
};
use crate::report::signs::Signs;
use fairlane_primitives::{testing::Committee, LaneHead, LaneIndex, LaneKey, TxHash, ValidatorSet};
use std::time::Duration;

#[derive(Default)]
struct World {
    set: ValidatorSet,
    lane: Option<LaneIndex>,
    links: Vec<LaneIndex>,
    mute: Vec<LaneIndex>,
    /// The lanes that move with each block.
    moving: Vec<usize>,
    heads: Vec<LaneHead>,
    is_finalizing: bool,
    host: Host,
    keys: Vec<LaneKey>,
    pool: Vec<TxHash>,
    is_valid: bool,
    is_in_line: bool,
    first_in_line: Option<TxHash>,
    may_seal: bool,
    closed: Vec<LaneIndex>,
    void: Vec<LaneIndex>,
    signs: Signs,
    looks: u64,
    finalized: u64,
    view: View,
    pending: Pending,
    alarm: Alarm,
    findings: Vec<Finding>,
}

impl World {
    fn new(lane: Option<LaneIndex>, links: &[LaneIndex]) -> Self {
        Self {
            set: Committee::new(4, Default::default()).set,
            lane,
            links: links.to_vec(),
            heads: vec![LaneHead::default(); 4],
            is_finalizing: true,
            is_valid: true,
            may_seal: true,
            ..Default::default()
        }
    }

    /// Lets so many seconds pass, with a block in each. Returns what is logged.
    fn pass(&mut self, seconds: u64) -> Vec<String> {
        (0..4 * seconds).filter_map(|_| self.look()).collect()
    }

    fn look(&mut self) -> Option<String> {
        self.looks += 1;
        let best = self.looks / 4;
        self.finalized = if self.is_finalizing { best } else { self.finalized };
        self.moving.iter().for_each(|lane| self.heads[*lane].next = best * 1_000_000);
        self.signs.note_links(&self.set, self.lane, self.links.iter().copied());
        let talking = self.links.iter().filter(|lane| !self.mute.contains(lane));
        talking.for_each(|lane| self.signs.note_message(*lane));
        let mut signs = self.signs.take();
        (signs.best_set, signs.heads) = (Some(self.set.id), self.heads.clone());
        (signs.first_in_line, signs.may_seal) = (self.first_in_line, self.may_seal);
        signs.closed.clone_from(&self.closed);
        let (slot, host) = (Duration::from_secs(1), Some(self.host.clone()));
        let sight = Sight {
            slot,
            best,
            finalized: self.finalized,
            keys: self.keys.clone(),
            void: self.void.clone(),
            host,
            signs,
            ..Default::default()
        };
        self.view.advance(sight, INTERVAL);
        let stand = |txs: &[TxHash]| {
            txs.iter().filter(|_| self.is_valid).map(|tx| (*tx, self.is_in_line)).collect()
        };
        self.view.stall =
            self.pending.advance(Some(self.pool.clone()), &self.view, INTERVAL, stand);
        self.findings = checks::all(&self.view);
        self.alarm.news(&self.findings, INTERVAL).map(|(_, text)| text)
    }

    fn problems(&self) -> Vec<&str> {
        self.findings.iter().filter(|it| it.state >= State::Problem).map(|it| it.check).collect()
    }

    /// Expects silence for seven seconds, and then one warning before the tenth.
    fn warning(&mut self) -> String {
        assert_eq!(self.pass(7), [""; 0]);
        let [warning] = self.pass(2).try_into().unwrap();
        warning
    }
}

#[test]
fn one_validator_down_is_a_problem_and_no_warning() {
    let mut world = World::new(Some(0), &[1, 2, 3]);
    assert_eq!((world.pass(60).len(), world.problems()), (0, vec![]));
    world.links.pop();
    assert_eq!((world.pass(60).len(), world.problems()), (0, vec!["links"]));
    assert!(world.signs.has_quorum());
}

#[test]
fn no_quorum_is_logged_with_names_once_a_minute_and_so_is_its_end() {
    let mut world = World::new(Some(0), &[1]);
    let warning = world.warning();
    assert!(warning.starts_with("No quorum: this node reaches 2 of 4"), "{warning}");
    assert!(warning.contains("lane 2 (") && warning.contains("lane 3 ("));
    assert!(!warning.contains("lane 1 (") && !world.signs.has_quorum());
    assert_eq!(world.pass(61), [warning]);
    world.links.push(3);
    assert_eq!(world.pass(70), ["The stall that this node warned of is over"]);
}

#[test]
fn a_lane_that_opens_late_gives_the_others_a_moment() {
    for (links, more) in
        [(vec![1, 2], "The stall that"), (vec![1], "No quorum: this node reaches 2")]
    {
        let mut world = World::new(None, &[]);
        (world.keys, world.is_finalizing) = (vec![world.set.keys[0].clone()], false);
        let warning = world.warning();
        assert!(warning.starts_with("No quorum: no lane is open") && !warning.contains("lane 0"));
        (world.lane, world.is_finalizing) = (Some(0), true);
        assert_eq!(world.pass(1), [""; 0]);
        world.links = links;
        let [next] = world.pass(9).try_into().unwrap();
        assert!(next.starts_with(more), "{next}");
    }
}

#[test]
fn an_open_link_that_carries_nothing_is_no_link() {
    let mut world = World::new(Some(0), &[1, 2, 3]);
    world.pass(5);
    world.mute = vec![1, 2];
    assert!(world.warning().starts_with("No quorum"));
}

#[test]
fn a_node_without_a_lane_needs_one_validator() {
    assert_eq!(World::new(None, &[2]).pass(60), [""; 0]);
    assert!(World::new(None, &[]).warning().starts_with("No validator in reach"));
}

#[test]
fn a_node_that_catches_up_or_has_an_obstacle_blames_nobody() {
    let mut world = World::new(None, &[]);
    world.host.is_syncing = true;
    assert_eq!((world.pass(100).len(), world.problems()), (0, vec!["links", "finality"]));
    world.host.is_syncing = false;
    world.signs.note_obstacle("journal", Some("It is ahead.".into()));
    assert_eq!((world.pass(100).len(), world.problems()), (0, vec!["node", "links"]));
    world.signs.note_obstacle("journal", None);
    assert_eq!(world.pass(1).len(), 1);
}

#[test]
fn a_hub_names_the_lanes_that_stand_still() {
    let mut world = World::new(Some(0), &[1, 2, 3]);
    world.pass(20);
    (world.pool, world.moving) = (vec![TxHash::zero()], vec![0]);
    let warning = world.warning();
    assert!(warning.contains("No quorum: 1 of 4 lanes advance"), "{warning}");
    assert!(warning.contains("lane 3 (") && !warning.contains("lane 0 ("));
}

#[test]
fn a_transaction_that_cannot_execute_or_waits_in_a_moving_line_is_no_stall() {
    let mut world = World::new(Some(0), &[1, 2, 3]);
    (world.pool, world.is_valid) = (vec![TxHash::zero()], false);
    assert_eq!(world.pass(100), [""; 0]);
    (world.is_valid, world.is_in_line, world.moving) = (true, true, vec![0, 1, 2, 3]);
    assert_eq!(world.pass(100), [""; 0]);
}

#[test]
fn a_node_that_the_chain_goes_on_without_warns() {
    for (lane, cause) in [(Some(0), "do not stamp it"), (None, "No validator has given it a place")]
    {
        let mut world = World::new(lane, &[1, 2, 3]);
        world.moving = vec![1, 2, 3];
        world.pass(20);
        world.pool.push(TxHash::zero());
        assert!(world.warning().contains(cause));
    }
}

#[test]
fn a_queue_that_stands_still_is_a_stall_on_a_node_without_clients() {
    let (sealed, untaken) = ("stay sealed until", "No author takes");
    for (is_finalizing, may_seal, cause) in
        [(false, true, sealed), (true, true, untaken), (false, false, untaken)]
    {
        let mut world = World::new(Some(0), &[1, 2, 3]);
        world.pass(20);
        (world.is_finalizing, world.may_seal) = (is_finalizing, may_seal);
        world.first_in_line = Some(TxHash::zero());
        let warning = world.warning();
        assert!(warning.starts_with("The queue has not moved") && warning.contains(cause));
    }
}

#[test]
fn a_void_lane_is_named_and_a_closed_one_with_the_way_to_reopen_it() {
    let mut world = World::new(Some(0), &[1, 2, 3]);
    let mut lanes = |void: &[LaneIndex], closed: &[LaneIndex]| {
        (world.void, world.closed) = (void.to_vec(), closed.to_vec());
        assert_eq!(world.pass(20), [""; 0]);
        let it = world.findings.iter().find(|it| it.check == "lanes").unwrap();
        (it.state, format!("{} {:?}", it.summary, it.remedy))
    };
    let (state, text) = lanes(&[2], &[]);
    assert!(state == State::Problem && text.contains("void microblock in lane 2 ("), "{text}");
    let (state, text) = lanes(&[], &[2]);
    assert!(state == State::Problem && text.contains("has closed lane 2 ("), "{text}");
    assert!(text.contains("microblocks.reopen") && !text.contains("lane 1 ("));
    assert_eq!(lanes(&[], &[]).0, State::Fine);
}

#[test]
fn a_node_whose_own_lane_is_closed_does_not_blame_its_peers() {
    let mut world = World::new(Some(0), &[1, 2, 3]);
    (world.moving, world.closed) = (vec![1, 2, 3], vec![0]);
    world.pass(20);
    world.pool.push(TxHash::zero());
    assert!(world.warning().contains("has closed lane 0 ("));
}

#[test]
fn a_node_that_has_never_finalized_names_its_genesis_and_removes_nobody() {
    let mut world = World::new(None, &[]);
    world.is_finalizing = false;
    world.pass(30);
    assert_eq!(world.problems().first(), Some(&"genesis"));
    let remedies: String = world.findings.iter().filter_map(|it| it.remedy.clone()).collect();
    assert!(!remedies.contains("removeValidator"), "{remedies}");

    world.is_finalizing = true;
    world.pass(1);
    assert!(!world.problems().contains(&"genesis"));
}

#[test]
fn only_a_missing_quorum_brings_the_last_resort() {
    let mut world = World::new(None, &[0, 1, 2, 3]);
    world.pass(17);
    world.is_finalizing = false;
    let [warning] = world.pass(30).try_into().unwrap();
    assert!(warning.contains("`gran` key") && !warning.contains("noteStalled"), "{warning}");

    let mut world = World::new(None, &[0, 1, 2, 3]);
    world.pass(17);
    (world.is_finalizing, world.links) = (false, vec![0, 1]);
    assert!(world.warning().contains("noteStalled(8, 17)"));
}

#[test]
fn a_public_port_tells_nothing_of_the_machine() {
    let mut world = World::new(Some(0), &[1, 2, 3]);
    world.host.key_problem = Some("Secret.".into());
    (world.host.free_mib, world.host.floor_mib) = (Some(1999), 1000);
    world.pass(5);
    assert_eq!(world.problems(), ["keys", "disk"]);
    let report = Report::default();
    report.publish(world.findings);
    for (is_trusted, word) in
        [true, false].into_iter().flat_map(|it| [(it, "Secret"), (it, "1999")])
    {
        assert_eq!(report.show(is_trusted).to_string().contains(word), is_trusted);
    }
    assert!(!report.show(false).to_string().contains("problem"));
}
