import { BelayError, type EndpointCall } from "@belay/protocol";
import { type StoredEndpoint, signingSecrets } from "../../items/endpoint.ts";
import { decodeQueueEntry } from "../../items/sessions/queue-entry.ts";
import { recentEndpoints } from "../../operations/work/endpoints.ts";
import { anyTenantPosition } from "../../operations/work/queue.ts";
import type { Context } from "../../writing/context.ts";
import { type LongestDue, longestDue } from "./longest-due.ts";
import { type Bookmark, type Reach, survey } from "./survey.ts";
import { countCall, entryKey, isCallable, settle, timeOf, type Visit } from "./visit.ts";

/** A call that has led to no claim by now is dropped. One that has may be running the session. */
const CLAIM_WITHIN_MS = 30_000;
const LONGEST_CALL_MS = 3_600_000;
/** For each agent type, so that one that hangs cannot use up the process's connections. */
const MOST_OPEN_CALLS = 500;
const WARN_EVERY_MS = 10_000;

export interface Call {
  /** The whole request has left, or never will. */
  sent: Promise<void>;
  /** The connection has closed. Gives what went wrong, if anything. */
  ended: Promise<string | undefined>;
  hangUp(reason?: string): void;
}

export type StartCall = (url: string, secrets: string[], due: EndpointCall) => Call;

export interface Visited {
  /** Under way: nothing has waited for its answer. */
  call?: Call;
  /** To be made at its `timeOf`. A survey finds it too. */
  next?: Visit | undefined;
}

interface Line {
  bookmark: Bookmark;
  open: Set<Call>;
  warnedAt: number;
}

/** Calls endpoints for the sessions that are due. Its owner says when: by a timer, or from a queue. */
export class Dispatcher {
  readonly #context: () => Context;
  readonly #startCall: StartCall;
  readonly #lines = new Map<string, Line>();
  readonly #connections: number;
  #isClosed = false;

  /** `connections` is how many the process can spare for calls of all agent types. */
  constructor(context: () => Context, startCall: StartCall, connections: number = Infinity) {
    this.#connections = connections;
    this.#startCall = startCall;
    this.#context = context;
  }

  /** What needs a visit, with tenants taking turns. */
  async survey(agentType: string, reach: Reach): Promise<Visit[]> {
    const context = this.#context();
    const endpoint = (await recentEndpoints(context)).byAgentType.get(agentType);
    const { bookmark } = this.#lineOf(agentType);
    return endpoint && this.#hasRoom(agentType) ? survey(context, endpoint, bookmark, reach) : [];
  }

  longestDue(): Promise<LongestDue> {
    return longestDue(this.#context());
  }

  async visit(visit: Visit): Promise<Visited> {
    const context = this.#context();
    const { table, now } = context;
    const { byAgentType, secrets } = await recentEndpoints(context);
    const endpoint = byAgentType.get(visit.agentType);
    const secret = endpoint && secrets.get(endpoint.url);
    if (!endpoint || !secret) return {};

    const item = await table.get(entryKey(visit, true));
    if (!item) return this.#visitLater(context, visit);
    const entry = decodeQueueEntry(item);
    if (entry.callAt !== (visit.callAt ?? 0)) return {};
    if (!isCallable(entry, endpoint, now())) return { next: visit };
    if (!this.#hasRoom(visit.agentType)) return {};
    const next = await countCall(context, visit, item, endpoint);
    if (!next || this.#isClosed) return {};
    const call = this.#startCall(endpoint.url, signingSecrets(secret, now()), visit);
    this.#watch(call, visit, endpoint, context.warn);
    return { call, next };
  }

  /** Hangs up, and calls no more. */
  close(): void {
    this.#isClosed = true;
    for (const { open } of this.#lines.values()) for (const call of open) call.hangUp();
  }

  /** An agent type holds no more connections than it leaves, so there are some for the next. */
  #hasRoom(agentType: string): boolean {
    let left = this.#connections;
    for (const { open } of this.#lines.values()) left -= open.size;
    return this.#lineOf(agentType).open.size < Math.min(MOST_OPEN_CALLS, left);
  }

  async #visitLater(context: Context, visit: Visit): Promise<Visited> {
    const item = visit.callAt ? undefined : await context.table.get(entryKey(visit, false));
    if (!item) return {};
    if (visit.at > context.now()) return { next: visit };
    const [next] = await settle(context, decodeQueueEntry(item));
    return next && timeOf(next) <= context.now() ? this.visit(next) : { next };
  }

  #watch(call: Call, visit: Visit, { agentType }: StoredEndpoint, warn: Context["warn"]): void {
    const line = this.#lineOf(agentType);
    line.open.add(call);
    const dropIfUnclaimed = async (): Promise<void> => {
      // If the table cannot say, the run may be under way.
      const entry = await this.#context()
        .table.get(entryKey(visit, true))
        .catch(() => undefined);
      if (entry) call.hangUp("no answer and no claim");
    };
    const timers = [
      setTimeout(dropIfUnclaimed, CLAIM_WITHIN_MS).unref(),
      setTimeout(() => call.hangUp("no answer"), LONGEST_CALL_MS).unref(),
    ];
    void call.ended.then((failure) => {
      line.open.delete(call);
      timers.forEach(clearTimeout);
      if (!failure || this.#isClosed || performance.now() - line.warnedAt < WARN_EVERY_MS) return;
      line.warnedAt = performance.now();
      warn(
        `A call to the endpoint of "${agentType}" failed`,
        new BelayError("unavailable", failure),
      );
    });
  }

  #lineOf(agentType: string): Line {
    let line = this.#lines.get(agentType);
    if (!line) {
      line = { bookmark: { tenant: anyTenantPosition() }, open: new Set(), warnedAt: -Infinity };
      this.#lines.set(agentType, line);
    }
    return line;
  }
}
