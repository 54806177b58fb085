// Checks the lines of an export file against those before them, and adds them to a draft.

import {
  BelayError,
  type CheckpointLine,
  type ExportLine,
  type MessageLine,
  RawJson,
  type SessionLine,
  type ValueLine,
} from "@belay/protocol";
import { sortsBefore } from "../../common/key-order.ts";
import { EMPTY_SNAPSHOT, nextSnapshot } from "../../items/checkpoints/snapshot.ts";
import { withImportedTurns } from "../../items/turn-end.ts";
import type { PartsRef } from "../../table/values/blobs.ts";
import { seqsWithKey } from "../../writing/checkpoints/pointers.ts";
import type { Try } from "../../writing/commit.ts";
import type { Tenant } from "../../writing/context.ts";
import { inCurrentEra } from "../../writing/users.ts";
import { DraftBatch } from "./draft-batch.ts";
import { faultAtLine, parseLine } from "./line-faults.ts";
import { chainDigest, type LineParser, labelsOfLine, withSessionLine } from "./lines.ts";

export interface Progress {
  receivedBytes: number;
  /** The start of a line whose end has not arrived. */
  remainder: PartsRef | null;
  /** Further pieces of that line, and the length of it all. */
  continued?: { refs: PartsRef[]; bytes: number } | undefined;
  lines: number;
  digest: string;
  outward: Pick<SessionLine, "id" | "ttlSeconds" | "expiry" | "expiresAt" | "hold"> | null;
  lastStepKey: string;
  events: number;
  /** The last message's `seq`, once there has been one. */
  lastMessage?: number;
  /** Whether the checkpoint that the unfinished turn began from has come. */
  hasTurnBase?: true;
  hasEnded: boolean;
}

export const NO_PROGRESS: Progress = {
  receivedBytes: 0,
  remainder: null,
  lines: 0,
  digest: "",
  outward: null,
  lastStepKey: "",
  events: 0,
  hasEnded: false,
};

function expect(holds: unknown, otherwise: string): asserts holds {
  if (!holds) throw new BelayError("invalid_request", otherwise);
}

export class LineReader {
  readonly progress: Progress;
  readonly batch: DraftBatch;
  readonly #tenant: Tenant;
  readonly #attempt: Try;
  readonly #parse: LineParser;
  readonly #keys = new Set<string>();

  constructor(tenant: Tenant, attempt: Try, progress: Progress, parse: LineParser) {
    this.progress = { ...progress };
    this.batch = new DraftBatch(tenant, attempt);
    this.#tenant = tenant;
    this.#attempt = attempt;
    this.#parse = parse;
  }

  /** Returns false if the line has to wait for the next commit. */
  async read(bytes: Uint8Array): Promise<boolean> {
    const { progress } = this;
    if (this.batch.isFull) return false;
    try {
      const line = parseLine(this.#parse, bytes, progress.lines + 1);
      const isStored = line.type === "checkpoint" && (line.base ?? 0) <= this.batch.session.lastSeq;
      if (isStored && !this.batch.canBuildOn(line.base)) return false;
      await this.#add(line);
    } catch (error) {
      throw faultAtLine(progress.lines + 1, error);
    }
    progress.lines++;
    progress.digest = chainDigest(progress.digest, bytes);
    return true;
  }

  async #add(line: ExportLine): Promise<void> {
    const { progress, batch } = this;
    expect(!progress.hasEnded, "it comes after the end line");
    expect(
      (line.type === "header") === (progress.lines === 0),
      "the header must be the first line, and only that",
    );
    expect(
      (line.type === "session") === (progress.lines === 1),
      "the session must be the second line, and only that",
    );
    switch (line.type) {
      case "session": {
        const { id, ttlSeconds, expiry, expiresAt, hold } = line;
        progress.outward = { id, ttlSeconds, expiry, expiresAt, hold };
        const archive = (this.#tenant.archive && line.archive) ?? null;
        const session = { ...withSessionLine(batch.session, line, this.#attempt.now), archive };
        // A restore's draft has its user, and their era, from the start.
        const isOwned = batch.session.userId === line.userId;
        batch.session = isOwned ? session : await inCurrentEra(this.#tenant, session);
        return;
      }
      case "value":
        return this.#addValue(line);
      case "checkpoint":
        return this.#addCheckpoint(line);
      case "step": {
        const { key, afterSeq } = line;
        expect(sortsBefore(progress.lastStepKey, key), "steps must be in key order");
        expect(afterSeq <= batch.session.lastSeq, "its afterSeq is past the last checkpoint");
        progress.lastStepKey = key;
        return batch.addStep({
          key,
          afterSeq,
          value: RawJson.from(line.text),
          metadata: line.metadataText === undefined ? undefined : RawJson.from(line.metadataText),
          createdAt: Date.parse(line.createdAt),
        });
      }
      case "message":
        return this.#addMessage(line);
      case "event": {
        expect(line.seq === ++progress.events, `event ${progress.events} should come next`);
        const { eventType: type, keyId } = line;
        return batch.addEvent({
          type,
          keyId,
          data: RawJson.from(line.text),
          createdAt: Date.parse(line.createdAt),
        });
      }
      case "end":
        expect(
          line.lines === progress.lines,
          `it counts ${line.lines} lines before it, but there are ${progress.lines}`,
        );
        expect(
          line.digest === progress.digest,
          "its digest does not match, so a line before it was changed. Use the file as it was exported",
        );
        this.#requireWholeTurn();
        this.batch.session = withImportedTurns(this.#attempt.change, this.batch.session);
        progress.hasEnded = true;
        return;
      case "error":
        expect(false, `the export failed here, with "${line.detail}"`);
    }
  }

  get #lastMessage(): number {
    return this.progress.lastMessage ?? this.batch.session.work?.droppedMessages ?? 0;
  }

  #addMessage({ seq, text, createdAt }: MessageLine): void {
    const { work } = this.batch.session;
    expect(work && seq <= work.lastMessage, "the session has no place for this message");
    expect(seq === this.#lastMessage + 1, `message ${this.#lastMessage + 1} should come next`);
    this.progress.lastMessage = seq;
    this.batch.addMessage({ seq, message: RawJson.from(text), createdAt: Date.parse(createdAt) });
  }

  #requireWholeTurn(): void {
    const { work } = this.batch.session;
    if (!work) return;
    expect(this.#lastMessage === work.lastMessage, `message ${this.#lastMessage + 1} is missing`);
    expect(
      !work.isOpen || work.baseSeq === 0 || this.progress.hasTurnBase,
      `checkpoint ${work.baseSeq}, which the turn began from, is missing`,
    );
  }

  #addValue({ name, text }: ValueLine): void {
    const { session } = this.batch;
    const isOwn = name === "input" || name === "result";
    expect(
      isOwn ? !session[name] : session.pause?.[name] === null,
      `the session has no place for this ${name}`,
    );
    const ref = this.#attempt.change.storeApart(RawJson.from(text));
    const pause = session.pause && { ...session.pause, [name]: ref };
    this.batch.session = isOwn ? { ...session, [name]: ref } : { ...session, pause };
  }

  async #addCheckpoint(line: CheckpointLine): Promise<void> {
    const { seq, parentSeq, key, namespace } = line;
    const { lastSeq } = this.batch.session;
    expect(seq > lastSeq, "checkpoints must be in order of seq");
    expect(
      (line.base ?? 0) <= lastSeq && (parentSeq ?? 0) < seq,
      "its base and its parent must come before it",
    );
    expect(parentSeq !== null || !line.needsParent, "it needs a parent, and has none");
    if (key !== null) {
      const identity = JSON.stringify([namespace, key]);
      const holders = await seqsWithKey(
        this.#tenant.table,
        this.#attempt.change.home,
        key,
        namespace,
      );
      expect(
        holders.length === 0 && !this.#keys.has(identity),
        "an earlier checkpoint has its key",
      );
      this.#keys.add(identity);
    }
    const base = await this.batch.base(line.base, namespace);
    const earlier = base?.snapshot ?? EMPTY_SNAPSHOT;
    const snapshot = nextSnapshot(earlier, {
      stateDelta: { baseDigest: earlier.state.digest, digest: line.stateDigest, ops: line.state },
      conversationDelta: {
        baseDigest: earlier.conversation.digest,
        digest: line.conversationDigest,
        ops: line.conversation,
      },
    });
    const createdAt = Date.parse(line.createdAt);
    if (seq === this.batch.session.work?.baseSeq) this.progress.hasTurnBase = true;
    this.batch.addCheckpoint({
      seq,
      labels: labelsOfLine(line),
      parentSeq,
      snapshot,
      createdAt,
      base,
    });
  }
}
