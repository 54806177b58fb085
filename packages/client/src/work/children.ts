// A turn's children: starting them, and finding those that have ended.

import { PARENT_CANCELLED } from "@belay/protocol";
import type { Sending } from "../api/transport.ts";
import { BelayError, errorOfSession, isBelayError, orUndefined } from "../errors.ts";
import { hashOf, rawOf } from "../json.ts";
import { failureText, rawResultText } from "../replay/outcome.ts";
import type { ChildCall, ChildEnd, News } from "../replay/outside.ts";
import type { Worker } from "../run/worker.ts";
import { Queue } from "../waiting.ts";
import type { WorkClient } from "./client.ts";

const READS_AT_ONCE = 8;
/** Leaves room for the suffix in an id. */
const STEM_CHARACTERS = 100;

export class Children {
  readonly #belay: WorkClient;
  readonly #worker: Worker;
  /** Each start checks the parent's item, and transactions that share an item conflict. */
  readonly #starts = new Queue();
  /** When each ended, as listed at that count of causes. */
  #listed: { causes: number; endedAt: Map<string, number> } | undefined;

  constructor(belay: WorkClient, worker: Worker) {
    this.#belay = belay;
    this.#worker = worker;
  }

  start({ key, agentType, inputText, isRetry }: ChildCall): Promise<string> {
    const { handle } = this.#worker;
    const id = this.idFor(key);
    const request = { id, agentType, runId: handle.runId, input: inputText && rawOf(inputText) };
    return this.#starts.run(() =>
      this.#worker.persist(async (options) => {
        const { status } = await this.#belay.turns.startChild(handle.id, request, options);
        if (isRetry && status === "failed") await this.#retry(id, options);
        return id;
      }),
    );
  }

  /** `causes` must have been read before this is called, so that no end is missed. */
  async ended(keys: string[], causes: number): Promise<News["children"]> {
    const found: News["children"] = new Map();
    if (keys.length === 0 || causes === 0) return found;
    const endedAt = await this.#list(causes);
    const left = keys.filter((key) => endedAt.has(this.idFor(key)));
    const read = async (): Promise<void> => {
      for (let key = left.pop(); key !== undefined; key = left.pop()) {
        const id = this.idFor(key);
        const end = await this.#outcomeOf(id);
        if (end) found.set(key, { ...end, at: endedAt.get(id) as number });
      }
    };
    await Promise.all(Array.from({ length: READS_AT_ONCE }, read));
    return found;
  }

  /** The same on every resume, and another in a fork or an import. */
  idFor(key: string): string {
    const { id, uid } = this.#worker;
    const stem = id.replace(/\.c-[0-9a-f]{24}$/, "").slice(0, STEM_CHARACTERS);
    return `${stem}.c-${hashOf(`${uid} ${key}`).slice(0, 24)}`;
  }

  async #list(causes: number): Promise<Map<string, number>> {
    if (this.#listed?.causes !== causes) {
      const children = await this.#worker.persist((options) =>
        this.#belay.turns.children(this.#worker.id, { limit: 200 }, options).toArray(),
      );
      const ended = children.flatMap(({ id, endedAt }) =>
        endedAt ? [[id, Date.parse(endedAt)] as const] : [],
      );
      this.#listed = { causes, endedAt: new Map(ended) };
    }
    return this.#listed.endedAt;
  }

  /** Nothing if it has been retried since. */
  async #outcomeOf(id: string): Promise<ChildEnd | undefined> {
    const child = await this.#worker.persist((options) =>
      orUndefined(this.#belay.exact.sessions.get(id, options), "not_found"),
    );
    if (!child || child.status === "expired" || child.parentId === null) {
      const message = `The child "${id}" was deleted, or expired.`;
      return { text: failureText(new BelayError("child_gone", message, { sessionId: id })) };
    }
    if (child.status === "completed") return { text: rawResultText(child.result?.text ?? "null") };
    if (child.status !== "failed") return undefined;
    const error = errorOfSession(id, child.error.parse() as Error);
    const wentWithParent = isBelayError(error, "cancelled") && error.message === PARENT_CANCELLED;
    if (wentWithParent && (await this.#isParentRetried())) {
      // It never failed by itself, so no `catch` of the parent's may pay for a fallback.
      await this.#worker.persist((options) => this.#retry(id, options));
      return undefined;
    }
    const hasReturned = isBelayError(error, "too_large", "invalid_value") || undefined;
    return { text: failureText(error), hasReturned };
  }

  /** Asked afresh, since the cancel may be of this very worker, which has yet to hear of it. */
  async #isParentRetried(): Promise<boolean> {
    const { id, handle } = this.#worker;
    const turn = await this.#worker.persist((options) => this.#belay.turns.get(id, options));
    return turn.runId === handle.runId && !turn.cancelled;
  }

  async #retry(id: string, options: Sending): Promise<void> {
    const retrying = this.#belay.sessions.resume(id, { retryFailed: true }, options);
    await orUndefined(retrying, "invalid_transition", "session_leased", "awaiting_response");
  }
}
