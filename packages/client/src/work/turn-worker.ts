// One process's hold on a turn: a worker that also listens for what happens outside it.

import type { SessionDetail, TurnState } from "@belay/protocol";
import { type BelayError, cancelled, isBelayError } from "../errors.ts";
import type { StoredCheckpoint } from "../replay/host.ts";
import { requestDigest } from "../replay/journal.ts";
import { APPROVAL } from "../replay/keys.ts";
import type { ChildCall, Interest, News, Outside } from "../replay/outside.ts";
import type { Hold } from "../run/acquire.ts";
import { Worker } from "../run/worker.ts";
import { sleep, whenAborted } from "../waiting.ts";
import { Children } from "./children.ts";
import type { WorkClient } from "./client.ts";

/** How often it asks whether the turn is cancelled, or has news. */
const POLL_MS = 1000;
const POLL_TIMEOUT_MS = 5000;

export class TurnWorker extends Worker implements Outside {
  readonly outside: Outside = this;
  readonly organizationId: string;
  readonly userId: string | null;
  readonly isConversation: boolean;
  start: StoredCheckpoint | undefined;
  onNews: () => void = () => {};
  /** The session's pause, as of `causesSeen`. */
  pause: SessionDetail["pause"];
  /** Nothing that had happened by this count of causes is unknown to the waits. */
  causesSeen: number;

  readonly #belay: WorkClient;
  readonly #children: Children;
  readonly #stopping = new AbortController();
  readonly #cancelling = new AbortController();
  #state: TurnState;
  #heardAt = performance.now();
  #pauseCauses: number;
  #taken: number;
  #nextRead: Promise<TurnState> | undefined;

  constructor(
    belay: WorkClient,
    hold: Hold,
    leaseSeconds: number,
    state: TurnState,
    stopping: AbortSignal,
  ) {
    const isConversation = state.kind === "conversation";
    super(belay, hold, leaseSeconds, isConversation ? state.turn : undefined);
    const { organizationId, userId, pause } = hold.handle.session;
    this.#belay = belay;
    this.#children = new Children(belay, this);
    this.organizationId = organizationId;
    this.userId = userId;
    this.isConversation = isConversation;
    whenAborted(stopping, () => this.#stopping.abort());
    this.pause = pause;
    this.#state = state;
    this.causesSeen = state.causes;
    this.#pauseCauses = state.causes;
    this.#taken = state.takenMessage;
    this.#hear(state);
    this.#poll().catch(() => {});
  }

  get cancelled(): AbortSignal {
    return this.#cancelling.signal;
  }

  get stopping(): AbortSignal {
    return this.#stopping.signal;
  }

  /** An operator has taken it out of the workers' hands. Steps under way can still be recorded. */
  get isSetAside(): boolean {
    return !this.#state.isActive;
  }

  /** A pause costs the steps under way nothing, even if a heartbeat learns of it before a poll. */
  protected override expects(refusal: BelayError): boolean {
    const isPaused = refusal.code === "session_not_active" && refusal.sessionStatus === "paused";
    return super.expects(refusal) || isPaused;
  }

  get turn(): number {
    return this.#state.turn;
  }

  /** Reads what the replay needs beside the latest checkpoint. */
  async load(): Promise<void> {
    const { baseSeq, turn } = this.#state;
    const readStart = async (): Promise<void> => {
      if (baseSeq === 0) return;
      this.start =
        baseSeq === this.checkpoint?.seq ? this.checkpoint : await this.readCheckpoint(baseSeq);
      if (!this.start)
        throw new Error(
          `Checkpoint ${baseSeq} of "${this.id}", which its turn began from, is gone.`,
        );
    };
    const readInput = async (): Promise<void> => {
      if (this.isConversation)
        this.inputText = (await this.#readMessages(turn - 1, 1))[0]?.text ?? "null";
    };
    await Promise.all([readStart(), readInput(), this.readJournal()]);
    this.resumed ||= !this.journal.isEmpty;
  }

  now(): number {
    return Math.round(Date.parse(this.#state.now) + performance.now() - this.#heardAt);
  }

  async readTime(): Promise<number> {
    return Date.parse((await this.#read()).now);
  }

  async look({ messages, children, answer, isFresh }: Interest): Promise<News> {
    const state = isFresh ? await this.#read() : this.#state;
    // Only as far as that state shows: a later message may have come with a cancel.
    const most = Math.min(messages, state.lastMessage - this.#taken);
    const news = {
      now: Date.parse(state.now),
      messages: most > 0 ? await this.#readMessages(this.#taken, most) : [],
      children: await this.#children.ended(children, state.causes),
      answer: answer ? await this.#readAnswer(state.causes) : undefined,
    };
    this.causesSeen = state.causes;
    return news;
  }

  take(seq: number): void {
    this.#taken = seq;
  }

  childIdFor(key: string): string {
    return this.#children.idFor(key);
  }

  async startChild(call: ChildCall): Promise<string> {
    try {
      return await this.#children.start(call);
    } catch (error) {
      if (isBelayError(error, "session_busy")) await this.#read();
      throw error;
    }
  }

  protected override onCancelled(): void {
    this.#cancelling.abort(cancelled(this.id, this.#state.cancelled?.reason));
  }

  #hear(state: TurnState): void {
    const before = this.#state;
    // Two reads can overtake each other.
    if (state.causes < before.causes || state.lastMessage < before.lastMessage) return;
    if (state.runId !== this.handle.runId) {
      // A write has the server say why.
      this.renewLease().catch(() => {});
      return;
    }
    this.#state = state;
    this.#heardAt = performance.now();
    if (state.cancelled) this.onCancelled();
    if (!state.isActive) this.#stopping.abort();
    if (state.causes !== before.causes || state.lastMessage !== before.lastMessage) this.onNews();
  }

  /** Callers of one moment share a request. */
  #read(): Promise<TurnState> {
    this.#nextRead ??= Promise.resolve().then(async () => {
      this.#nextRead = undefined;
      this.#hear(await this.persist((options) => this.#belay.turns.get(this.id, options)));
      return this.#state;
    });
    return this.#nextRead;
  }

  async #poll(): Promise<never> {
    const options = { signal: this.signal, maxRetries: 0, timeoutMs: POLL_TIMEOUT_MS };
    for (;;) {
      await sleep(POLL_MS, this.signal);
      try {
        this.#hear(await this.#belay.turns.get(this.id, options));
      } catch (error) {
        if (isBelayError(error, "not_found", "invalid_transition")) await this.renewLease();
      }
    }
  }

  async #readMessages(after: number, limit: number): Promise<News["messages"]> {
    const { items } = await this.persist((options) =>
      this.#belay.exact.messages.list(this.id, { after, limit }, options).page(),
    );
    return items.map(({ seq, message, createdAt }) => ({
      seq,
      text: message.text,
      at: Date.parse(createdAt),
    }));
  }

  async #readAnswer(causes: number): Promise<News["answer"]> {
    if (causes !== this.#pauseCauses && this.pause?.request != null && !this.pause.respondedAt) {
      this.pause = (
        await this.persist((options) => this.#belay.sessions.get(this.id, options))
      ).pause;
    }
    this.#pauseCauses = causes;
    const { reason, request, response, respondedAt } = this.pause ?? {};
    if (!respondedAt || !reason || request == null) return undefined;
    const digest = requestDigest(JSON.stringify(request));
    return {
      key: APPROVAL + reason,
      digest,
      text: JSON.stringify(response),
      at: Date.parse(respondedAt),
    };
  }
}
