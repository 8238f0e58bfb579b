// Buffers and decoders that pass from one file to the next. Left to the garbage collector, those of
// thousands of small files would pile up beyond any memory limit.

export class Recycler implements Disposable {
  readonly #spares = new Map<() => unknown, unknown[]>();
  readonly #made = new DisposableStack();

  /** What `make` made for an earlier borrower, in whatever state, or else a new one. */
  take<T extends object>(make: () => T): T {
    const spare = this.#spares.get(make)?.pop() as T | undefined;
    if (spare) return spare;
    const made = make();
    if (Symbol.dispose in made) this.#made.use(made as Disposable);
    return made;
  }

  giveBack<T extends object>(make: () => T, item: T): void {
    this.#spares.set(make, [...this.#spares.get(make) ?? [], item]);
  }

  [Symbol.dispose](): void {
    this.#made.dispose();
  }
}
