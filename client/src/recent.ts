/** The latest results of some slow work, by key. Work that is under way is shared, and a failure is not kept. */
export class Recent<T> {
  readonly #results = new Map<string, Promise<T>>();

  constructor(private readonly most: number) {}

  get(key: string, work: () => Promise<T>): Promise<T> {
    const known = this.#results.get(key);
    if (known) return known;
    const result = work();
    this.#results.set(key, result);
    result.catch(() => this.#results.get(key) === result && this.#results.delete(key));
    for (const oldest of [...this.#results.keys()].slice(0, -this.most)) this.#results.delete(oldest);
    return result;
  }
}
