const FIRST_MS = 1000;
const LONGEST_MS = 8000;

/** Pauses that double. Each is cut by up to half at random, so that clients who were refused together come back apart. */
export class Backoff {
  #millis = FIRST_MS;
  #until = 0;

  get isOver(): boolean {
    return performance.now() >= this.#until;
  }

  begin(): void {
    this.#until = performance.now() + this.#millis * (1 - Math.random() / 2);
    this.#millis = Math.min(2 * this.#millis, LONGEST_MS);
  }
}
