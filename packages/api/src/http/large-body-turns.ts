// A few KiB of gzip can inflate to 16 MiB, so large bodies take turns: memory then depends on the
// number of turns, not on the number of callers.

import { BelayError, MIB } from "@belay/protocol";

const TURNS = 2;
/** What the bodies in the queue may hold together, as they came on the wire. */
const MOST_WAITING_BYTES = 64 * MIB;

export class LargeBodyTurns {
  #free = TURNS;
  #waitingBytes = 0;
  readonly #waiting: (() => void)[] = [];

  async run<T>(wireBytes: number, work: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await this.#wait(wireBytes);
    try {
      return await work();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    }
  }

  async #wait(wireBytes: number): Promise<void> {
    if (this.#waitingBytes >= MOST_WAITING_BYTES) {
      throw new BelayError(
        "unavailable",
        "Too many large requests are waiting. Send this one again shortly, with the same Idempotency-Key.",
        { retryAfterSeconds: 1 },
      );
    }
    this.#waitingBytes += wireBytes;
    await new Promise<void>((resolve) => this.#waiting.push(resolve));
    this.#waitingBytes -= wireBytes;
  }
}
