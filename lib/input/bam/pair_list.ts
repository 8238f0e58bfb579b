/** The numbers of the reads, from 0, that are followed by their mate. It forgets those that are past. */
export class PairList {
  #starts: number[] = [];
  #passed = 0;

  add(read: number): void {
    if (2 * this.#passed > this.#starts.length) this.#starts = this.takeAll();
    this.#starts.push(read);
  }

  /** Ask in rising order. */
  has(read: number): boolean {
    while (this.#starts[this.#passed] < read) this.#passed++;
    return this.#starts[this.#passed] === read;
  }

  takeAll(): number[] {
    const rest = this.#starts.slice(this.#passed);
    this.#starts = [];
    this.#passed = 0;
    return rest;
  }
}
