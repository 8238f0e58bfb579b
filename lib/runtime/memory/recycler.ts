// Buffers and decoders that pass from one file to the next. Left to the garbage collector, those of
// thousands of small files would pile up beyond any memory limit.

export class Recycler implements Disposable {
  readonly #spares = new Map<() => unknown, unknown[]>();
  readonly #made = new DisposableStack();

  /** Until `resources` are released: what `make` made for an earlier borrower, in any state, or a new one. */
  lend<T extends object>(make: () => T, resources: DisposableStack): T {
    const spares = this.#spares.get(make) ?? [];
    const spare = spares.pop() as T | undefined;
    const item = spare ?? make();
    if (!spare && Symbol.dispose in item) this.#made.use(item as Disposable);
    this.#spares.set(make, spares);
    return resources.adopt(item, () => void spares.push(item));
  }

  [Symbol.dispose](): void {
    this.#made.dispose();
  }
}
