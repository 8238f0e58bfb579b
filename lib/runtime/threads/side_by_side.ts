type Step<Item> =
  & { number: number; source: AsyncIterator<Item> }
  & ({ result: IteratorResult<Item> } | { error: unknown });

/**
 * Draws on up to `width` sources at once, and yields their items as they come. It fails as it would
 * in drawing on one after another: with the fault of the first source that has one.
 */
export async function* sideBySide<Item>(
  sources: Iterable<() => AsyncIterator<Item>>,
  width: number,
): AsyncGenerator<Item> {
  const steps = new Map<number, Promise<Step<Item>>>();
  function ask(number: number, source: AsyncIterator<Item>): void {
    const outcome = source.next().then((result) => ({ result }), (error) => ({ error }));
    steps.set(number, outcome.then((own) => ({ number, source, ...own })));
  }
  let fault: { error: unknown } | undefined;
  const waiting = Iterator.from(sources);
  for (let next = 0;;) {
    while (!fault && steps.size < width) {
      const { done, value: open } = waiting.next();
      if (done) break;
      ask(next++, open());
    }
    if (!steps.size) break;
    const step = await Promise.race(steps.values());
    // Coming back in at the end, it lets the others have their turn.
    steps.delete(step.number);
    if ("error" in step) {
      fault = step;
      for (const number of steps.keys()) if (number > step.number) steps.delete(number);
    } else if (!step.result.done) {
      yield step.result.value;
      ask(step.number, step.source);
    }
  }
  if (fault) throw fault.error;
}
