import { setTimeout as sleep } from 'node:timers/promises';

export { sleep };

// Deadlines only end a test that hangs. None of them is a claim about speed.
const PATIENCE_MS = 120_000;

/** Polls until `probe` returns something truthy, and returns that. */
export async function until(what, probe, patience = PATIENCE_MS) {
  const deadline = Date.now() + patience;
  for (;;) {
    const found = await probe();
    if (found) return found;
    if (Date.now() > deadline) throw new Error(`timed out waiting for ${what}`);
    await sleep(100);
  }
}

/** A timer alone may fire a millisecond early. */
export async function sleepAtLeast(millis) {
  const end = performance.now() + millis;
  while (performance.now() < end) await sleep(end - performance.now());
}

/** Rejects if `promise` does not settle in time. */
export function eventually(what, promise, patience = PATIENCE_MS) {
  let timer;
  const late = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error(`timed out waiting for ${what}`)), patience).unref();
  });
  return Promise.race([promise, late]).finally(() => clearTimeout(timer));
}
