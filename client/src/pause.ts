const POLL_MS = 1000;
/** However much a node has to say, it is asked no more often than this. */
const MIN_PAUSE_MS = 50;

/** A pause that news cuts short, also news that came just before it. */
export class Pause {
  #news = false;
  #endedAt = -Infinity;
  #hurry: (() => void) | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  take(then: () => void): void {
    const wait = (millis: number) => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => {
        this.#news = false;
        this.#hurry = undefined;
        this.#endedAt = performance.now();
        then();
      }, millis);
    };
    this.#hurry = () => wait(Math.max(0, this.#endedAt + MIN_PAUSE_MS - performance.now()));
    if (this.#news) this.#hurry();
    else wait(POLL_MS);
  }

  cutShort(): void {
    if (!this.#news) this.#hurry?.();
    this.#news = true;
  }

  cancel(): void {
    clearTimeout(this.#timer);
    this.#hurry = undefined;
  }
}
