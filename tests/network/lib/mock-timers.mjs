const SLOW_MS = 250;
const NEVER_MS = 2 ** 31 - 1;

/** Until the test ends, no slow timer that the client library sets will fire. So it cannot poll, and acts on news alone. */
export function stopClientPolls(test) {
  const real = setTimeout;
  test.mock.method(globalThis, 'setTimeout', (action, millis, ...args) => {
    const isStopped = millis >= SLOW_MS && new Error().stack.split('\n').some((frame) => frame.includes('/client/dist/'));
    return isStopped ? real(action, NEVER_MS).unref() : real(action, millis, ...args);
  });
}
