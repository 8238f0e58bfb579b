/** Code cannot be sent to a worker, but every thread defines it under the same name, which can. */
export class Registry<Code> {
  readonly #byName = new Map<string, Code>();

  /** `kind` is what messages call it. */
  constructor(readonly kind: string) {}

  define(name: string, code: Code): void {
    if (this.#byName.has(name)) throw new Error(`Cannot define the ${this.kind} "${name}" twice`);
    this.#byName.set(name, code);
  }

  get(name: string): Code {
    return this.#byName.get(name)!;
  }
}
