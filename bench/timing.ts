export async function timed(work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export function percentile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1] as number;
}

export function inParallel<T>(count: number, work: (index: number) => Promise<T>): Promise<T[]> {
  return Promise.all(Array.from({ length: count }, (_, index) => work(index)));
}

export interface Comparison {
  /** The medians of each side. */
  ours: number;
  theirs: number;
  /** Ours over theirs, for each round. */
  ratios: number[];
}

/** The sides take turns at going first. The first fifth of the rounds only warms them up. */
export async function compare(
  rounds: number,
  ours: () => Promise<number>,
  theirs: () => Promise<number>,
): Promise<Comparison> {
  const warmUps = Math.ceil(rounds / 5);
  const pairs: [number, number][] = [];
  for (let round = -warmUps; round < rounds; round++) {
    const early = round % 2 === 0 ? await theirs() : undefined;
    const pair: [number, number] = [await ours(), early ?? (await theirs())];
    if (round >= 0) pairs.push(pair);
  }
  const median = (side: 0 | 1): number =>
    percentile(
      pairs.map((pair) => pair[side]),
      0.5,
    );
  return { ours: median(0), theirs: median(1), ratios: pairs.map(([a, b]) => a / b) };
}
