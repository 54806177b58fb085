// A run's journal and checkpoints, to and from the API's steps and checkpoints.

import type { SessionCheckpoint, StepWrite } from "@belay/protocol";
import type { RoutesFor } from "../api/routes.ts";
import { newTries, type Sending } from "../api/transport.ts";
import { isBelayError, orUndefined } from "../errors.ts";
import type { SessionHandle } from "../handle/handle.ts";
import { parsed } from "../handle/parsed.ts";
import { rawOf } from "../json.ts";
import type { ContentTexts, StoredCheckpoint } from "../replay/host.ts";
import type { EntryWrite, Facts, StoredEntry } from "../replay/journal.ts";
import { sleep } from "../waiting.ts";
import type { NewCheckpoint, Sender } from "./outbox.ts";

type CalledRoutes = RoutesFor<"checkpoints" | "steps">;

/** A fault of the server, or of something in its place, that the transport does not retry. */
const FAULTS = ["internal", "unexpected_response", "rate_limited"] as const;
const FAULT_RETRY_MS = 1000;

export type Send<T> = (options: Sending) => Promise<T>;

/** The worker that holds the run. */
export interface RecordsHolder {
  readonly signal: AbortSignal;
  persist<T>(send: Send<T>): Promise<T>;
  /** What has to be stored before these entries. */
  beforeRecording(writes: EntryWrite[]): Promise<void> | undefined;
  onCancelled(): void;
}

export function storedCheckpoint(
  checkpoint: SessionCheckpoint,
  texts: ContentTexts,
): StoredCheckpoint {
  const { seq, step, tags, description, metadata, schemaVersion } = checkpoint;
  const labels = {
    ...{ step, tags, metadata },
    ...{ description: description ?? undefined, schemaVersion: schemaVersion ?? undefined },
  };
  return { seq, texts, labels };
}

export class Records implements Sender {
  readonly #belay: CalledRoutes;
  readonly #handle: SessionHandle;
  /** What its entries' keys start with. */
  readonly #prefix: string;
  readonly #holder: RecordsHolder;

  constructor(belay: CalledRoutes, handle: SessionHandle, prefix: string, holder: RecordsHolder) {
    this.#belay = belay;
    this.#handle = handle;
    this.#prefix = prefix;
    this.#holder = holder;
  }

  async readEntries(): Promise<StoredEntry[]> {
    const entries: StoredEntry[] = [];
    const query = { limit: 200, prefix: this.#prefix || undefined };
    await this.#holder.persist(async (options) => {
      for await (const step of this.#belay.exact.steps.list(this.#handle.id, query, options)) {
        const { key, value, metadata, afterSeq, createdAt } = step;
        entries.push({
          key: key.slice(this.#prefix.length),
          text: value.text,
          facts: metadata?.parse() as Facts,
          afterSeq,
          createdAt,
        });
      }
    });
    return entries;
  }

  async readCheckpoint(seq: number): Promise<StoredCheckpoint | undefined> {
    const found = await this.#holder.persist((options) =>
      orUndefined(
        this.#belay.exact.checkpoints.get(this.#handle.id, seq, {}, options),
        "not_found",
      ),
    );
    if (!found) return undefined;
    const { stateSnapshot, conversationSnapshot, ...facts } = found;
    const texts = { state: stateSnapshot.text, conversation: conversationSnapshot.text };
    return storedCheckpoint(parsed<SessionCheckpoint>(facts), texts);
  }

  stepWrite({ key, text, facts, overwrite }: EntryWrite): StepWrite {
    const { takesMessages } = facts;
    return {
      key: this.#prefix + key,
      value: rawOf(text),
      metadata: facts,
      overwrite: overwrite || undefined,
      takesMessages,
    };
  }

  async entries(writes: EntryWrite[]): Promise<string[]> {
    await this.#holder.beforeRecording(writes);
    const request = {
      steps: writes.map((write) => this.stepWrite(write)),
      runId: this.#handle.runId,
    };
    const { items, isCancelled } = await this.#insist((options) =>
      this.#belay.exact.steps.putMany(this.#handle.id, request, options),
    );
    if (isCancelled) this.#holder.onCancelled();
    return items.map(({ value }) => value.text);
  }

  async checkpoint({ texts, labels }: NewCheckpoint, writes: EntryWrite[]): Promise<boolean> {
    await this.#holder.beforeRecording(writes);
    const steps = writes.length > 0 ? writes.map((write) => this.stepWrite(write)) : undefined;
    const saved = await this.#holder.persist((options) =>
      this.#handle.saveWithSteps(texts, labels, steps, options).catch((error: unknown) => {
        // Neither must cost the steps their record, which needs no active session.
        if (steps && isBelayError(error, ...FAULTS, "session_not_active", "version_conflict"))
          return undefined;
        throw error;
      }),
    );
    if (!saved) throw new Error("The checkpoint and its steps have to go apart.");
    if (saved.isCancelled) this.#holder.onCancelled();
    return !saved.keptSteps;
  }

  /** A finished step's effect is made, so its record is not given up while the server may take it. */
  #insist<T>(send: Send<T>): Promise<T> {
    const tries = newTries();
    return this.#holder.persist(async (options) => {
      for (; ; await sleep(FAULT_RETRY_MS, this.#holder.signal)) {
        const answer = await orUndefined(send({ ...options, tries }), ...FAULTS);
        if (answer) return answer;
      }
    });
  }
}
