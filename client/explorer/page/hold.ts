// Keeps the lists of transactions still while someone is about to choose from them.
import { byId, show } from './dom.js';

export class Hold {
  readonly #lists = byId('lists');
  readonly #button = byId('pause');
  #isPaused = false;
  /** While the pointer is over the lists: how far from the top of the page they were when it came. */
  #top: number | undefined;

  constructor() {
    this.#lists.addEventListener('pointerenter', () => this.#pin(this.#lists.offsetTop));
    this.#lists.addEventListener('pointerleave', () => this.#pin(undefined));
    this.#button.addEventListener('click', () => {
      this.#isPaused = !this.#isPaused;
      this.#button.ariaPressed = String(this.#isPaused);
      this.tell();
    });
    // A ResizeObserver would come too late: the browser finds out before it that the pointer is over something else.
    new MutationObserver(() => this.#steady()).observe(document.body, { subtree: true, childList: true, attributeFilter: ['hidden'] });
  }

  /** Lists with nothing to choose are not held, unless by the button. */
  get isOn(): boolean {
    const isPointedAt = this.#top !== undefined && this.#lists.querySelector('a.hash') !== null;
    return this.#isPaused || isPointedAt || this.#lists.querySelector('a:focus-visible') !== null;
  }

  tell(): void {
    show(byId('held'), this.isOn ? 'Held still' : 'Live');
  }

  #pin(top: number | undefined): void {
    this.#top = top;
    document.body.classList.toggle('pinned', top !== undefined);
    this.#steady();
    this.tell();
  }

  /** What grows or shrinks above the lists, such as a warning, must not move them either. */
  #steady(): void {
    const drift = this.#top === undefined ? 0 : this.#lists.offsetTop - this.#top;
    this.#lists.style.translate = drift ? `0 ${-drift}px` : '';
  }
}
