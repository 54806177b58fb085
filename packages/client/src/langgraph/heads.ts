import type { Base } from "../handle/changes.ts";
import type { Address } from "./address.ts";
import type { Document } from "./document.ts";

const ENTRY_OVERHEAD_BYTES = 1024;

/** A stored checkpoint, with all that its child needs to be sent as a change. */
export interface Stored {
  seq: number;
  document: Document;
  base: Base;
  /** The run that `seq` is known to count in. A thread that was deleted and begun again has another. */
  runId?: string | undefined;
}

/** Two bytes a character, and the state is held both whole and by channel. */
function bytesOf({ base }: Stored): number {
  return ENTRY_OVERHEAD_BYTES + 2 * (2 * base.state.length + base.conversation.length);
}

/** The checkpoint last seen in each namespace of each thread. The oldest entries go first. */
export class Heads {
  readonly #entries = new Map<string, Stored>();
  readonly #maxBytes: number;
  #bytes = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  get bytes(): number {
    return this.#bytes;
  }

  get(address: Address, checkpointId: string): Stored | undefined {
    const stored = this.#entries.get(keyOf(address));
    return stored?.document.checkpoint.id === checkpointId ? stored : undefined;
  }

  set(address: Address, stored: Stored): void {
    this.#delete(keyOf(address));
    if (bytesOf(stored) > this.#maxBytes) return;
    this.#entries.set(keyOf(address), stored);
    this.#bytes += bytesOf(stored);
    for (const oldest of this.#entries.keys()) {
      if (this.#bytes <= this.#maxBytes) break;
      this.#delete(oldest);
    }
  }

  forgetThread(sessionId: string): void {
    for (const key of this.#entries.keys()) {
      if (key.startsWith(`${sessionId}/`)) this.#delete(key);
    }
  }

  #delete(key: string): void {
    const stored = this.#entries.get(key);
    if (stored) this.#bytes -= bytesOf(stored);
    this.#entries.delete(key);
  }
}

function keyOf({ sessionId, namespace }: Address): string {
  return `${sessionId}/${namespace}`;
}
