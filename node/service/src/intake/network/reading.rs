//! Finds the peers that have stopped reading. litep2p takes whatever is written to such a peer, and
//! keeps it without a bound.
//!
//! An answer to [`Wire::AskTime`] shows that the peer has read all that came before the question,
//! because nobody can guess the question's number.

use super::wire::Wire;
use std::{
    collections::VecDeque,
    hash::{BuildHasher, RandomState},
};

/// What a peer may leave unread, as its outbox counts it.
pub(super) const UNREAD_BYTES: usize = 64 * 1024 * 1024;
/// How many questions it must also have missed. They come two seconds apart, and by then the log
/// has said that the peer does not answer.
const MISSED: usize = 6;
/// Beyond this many, the oldest is forgotten.
const QUESTIONS: usize = 32;

#[derive(Default)]
pub(super) struct Reading {
    /// Those since the last that it answered.
    questions: VecDeque<Question>,
    read: u64,
}

struct Question {
    number: u64,
    uptime: u64,
    sent: u64,
}

impl Reading {
    /// `sent` is all that the peer has been sent so far.
    pub fn ask(&mut self, sent: u64, uptime: u64) -> Wire {
        if self.questions.len() == QUESTIONS {
            self.questions.pop_front();
        }
        let number = RandomState::new().hash_one(uptime);
        self.questions.push_back(Question { number, uptime, sent });
        Wire::AskTime(number)
    }

    /// Returns when that question was asked, if it was.
    pub fn note_answer(&mut self, number: u64) -> Option<u64> {
        let index = self.questions.iter().position(|question| question.number == number)?;
        let question = self.questions.drain(..=index).next_back()?;
        self.read = question.sent;
        Some(question.uptime)
    }

    pub fn has_stopped(&self, sent: u64) -> bool {
        self.questions.len() >= MISSED && sent.saturating_sub(self.read) > UNREAD_BYTES as u64
    }
}
