//! The last answers to short questions. Each question has one slot, which it shares with others.

/// Questions longer than `8 * WORDS` bytes are not remembered.
pub struct Recent<Answer, const WORDS: usize, const SLOTS: usize> {
    slots: [Option<(Question<WORDS>, Answer)>; SLOTS],
}

/// In words, since Wasm compares slices byte by byte.
struct Question<const WORDS: usize> {
    len: usize,
    words: [u64; WORDS],
}

impl<const WORDS: usize> Question<WORDS> {
    fn new(bytes: &[u8]) -> Option<Self> {
        let (whole, rest) = bytes.as_chunks::<8>();
        let mut words = [0; WORDS];
        if !rest.is_empty() {
            *words.get_mut(whole.len())? = rest.iter().fold(0, |all, b| all << 8 | u64::from(*b));
        }
        for (word, chunk) in words.get_mut(..whole.len())?.iter_mut().zip(whole) {
            *word = u64::from_le_bytes(*chunk);
        }
        Some(Self { len: bytes.len(), words })
    }

    fn is(&self, other: &Self) -> bool {
        self.len == other.len && self.words.iter().zip(&other.words).all(|(a, b)| a == b)
    }

    /// Whoever makes two questions meet in a slot only gets both asked again.
    fn slot(&self, slots: usize) -> usize {
        let folded = self.words.iter().fold(0u64, |all, word| all.rotate_left(7) ^ word);
        (folded.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48) as usize % slots
    }
}

impl<Answer: Clone, const WORDS: usize, const SLOTS: usize> Recent<Answer, WORDS, SLOTS> {
    pub fn new() -> Self {
        Self { slots: [const { None }; SLOTS] }
    }

    /// The remembered answer, or else that of `ask`, which is remembered if it `is_kept`.
    pub fn answer(
        &mut self,
        bytes: &[u8],
        ask: impl FnOnce(&[u8]) -> Answer,
        is_kept: impl FnOnce(&Answer) -> bool,
    ) -> Answer {
        let Some(question) = Question::new(bytes) else { return ask(bytes) };
        let slot = &mut self.slots[question.slot(SLOTS)];
        if let Some((_, answer)) = slot.as_ref().filter(|(known, _)| known.is(&question)) {
            return answer.clone();
        }
        let answer = ask(bytes);
        if is_kept(&answer) {
            *slot = Some((question, answer.clone()));
        }
        answer
    }

    pub fn forget(&mut self, bytes: &[u8]) {
        if let Some(question) = Question::new(bytes) {
            self.slots[question.slot(SLOTS)].take_if(|(known, _)| known.is(&question));
        }
    }

    pub fn forget_all(&mut self) {
        self.slots.iter_mut().for_each(|slot| *slot = None);
    }
}
