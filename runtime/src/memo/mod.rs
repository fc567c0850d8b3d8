//! Spares a call of the runtime most of its trips to the host.
//!
//! For one transfer, FRAME reads two accounts 34 times and the prices 21 times, and hashes and
//! allocates a key for each read. The trips cost more than the work. So a call remembers the host's
//! last answers, and keeps a few freed blocks of memory. Every write still goes to the host, and no
//! result changes: a runtime without this module computes the same states.

#[cfg(substrate_runtime)]
mod answers;
#[cfg(substrate_runtime)]
mod heap;
#[cfg(any(substrate_runtime, test))]
mod recent;
#[cfg(any(substrate_runtime, test))]
mod spares;
#[cfg(test)]
mod tests;

#[cfg(substrate_runtime)]
pub(crate) fn around<R>(call: impl FnOnce() -> R) -> R {
    heap::recycling(|| answers::remembering(call))
}

/// Native code has no host.
#[cfg(not(substrate_runtime))]
pub(crate) fn around<R>(call: impl FnOnce() -> R) -> R {
    call()
}
