//! Stands in for the host's allocator while a call runs.

use super::spares::Spares;
use sp_io::allocator::{host_free, host_malloc};

struct Heap {
    spares: Spares,
    malloc: fn(u32) -> *mut u8,
    free: fn(*mut u8),
}

environmental::environmental!(heap: Heap);

/// Runs `call` with the stand-ins. It must not be nested.
pub fn recycling<R>(call: impl FnOnce() -> R) -> R {
    let mut blocks =
        Heap { spares: Spares::new(), malloc: host_malloc.get(), free: host_free.get() };
    let result = heap::using(&mut blocks, || {
        let _until_dropped = (
            host_malloc.replace_implementation(|bytes| with(|it| it.spares.take(bytes, it.malloc))),
            host_free.replace_implementation(|block| with(|it| it.spares.give(block, it.free))),
        );
        call()
    });
    blocks.spares.into_blocks().for_each(blocks.free);
    result
}

fn with<R>(step: impl FnOnce(&mut Heap) -> R) -> R {
    heap::with(step).expect("the stand-ins are dropped before `using` returns")
}
