// Reads and writes a thread's checkpoints.

import type { SaveCheckpointRequest, SessionCheckpoint } from "@belay/protocol";
import {
  type ConversationOptions,
  openConversation,
  unlessAbsent,
} from "../adapters/conversations.ts";
import { nameFor } from "../adapters/names.ts";
import type { RoutesFor } from "../api/routes.ts";
import { BelayError, isBelayError } from "../errors.ts";
import { baseOf, changesFrom, storedBase } from "../handle/changes.ts";
import { rawOf } from "../json.ts";
import type { Address } from "./address.ts";
import {
  addedMessages,
  type Document,
  decodeDocument,
  encodeDocument,
  summaryOf,
} from "./document.ts";
import type { Heads, Stored } from "./heads.ts";
import type { Needs } from "./needs.ts";
import type { Parcel } from "./outbox.ts";

type CalledRoutes = RoutesFor<"sessions" | "checkpoints">;

export const AGENT_TYPE = "langgraph";
/** A parent can go stale, and then the session can be replaced while it is looked up again. */
const MOST_TRIES = 3;

export interface NewCheckpoint extends Needs {
  parentId: string | undefined;
  /** Gives the document and its label, taking from the parent's what has not changed. */
  build(parent: Document | undefined): Promise<{ document: Document; step: string }>;
  /** The pending writes that are ready to go with it. */
  takeWrites(): Parcel[];
}

export function checkpointGone({ threadId }: Address, checkpointId: string): BelayError {
  return new BelayError(
    "version_conflict",
    `Checkpoint ${checkpointId} is no longer in the thread "${threadId}", and a delta channel ` +
      "needs it. It may just have been pruned. Call the graph again, from the latest checkpoint.",
  );
}

export class ThreadCheckpoints {
  readonly #belay: CalledRoutes;
  readonly #heads: Heads;
  readonly #options: ConversationOptions;

  constructor(belay: CalledRoutes, heads: Heads, options: ConversationOptions) {
    this.#belay = belay;
    this.#heads = heads;
    this.#options = options;
  }

  async open(sessionId: string): Promise<{ runId: string }> {
    return openConversation(this.#belay, sessionId, AGENT_TYPE, this.#options);
  }

  async load(
    { sessionId, namespace }: Pick<Address, "sessionId" | "namespace">,
    seq: number | "latest",
  ): Promise<Stored | undefined> {
    const checkpoint = await unlessAbsent(
      this.#belay.exact.checkpoints.get(sessionId, seq, { namespace }),
    );
    if (!checkpoint) return undefined;
    const base = storedBase(checkpoint);
    return {
      seq: checkpoint.seq,
      base,
      document: decodeDocument(sessionId, checkpoint.stateSnapshot, base.conversation),
    };
  }

  async record(
    { sessionId, namespace }: Address,
    checkpointId: string,
  ): Promise<SessionCheckpoint | undefined> {
    const query = { namespace, key: await nameFor(checkpointId) };
    return (await unlessAbsent(this.#belay.checkpoints.list(sessionId, query).toArray(1)))?.[0];
  }

  /** The checkpoint with this id, or the latest. */
  async find(address: Address, checkpointId?: string): Promise<Stored | undefined> {
    const record =
      checkpointId === undefined ? undefined : await this.record(address, checkpointId);
    const known = record && this.#heads.get(address, checkpointId as string);
    const isKnown =
      known?.base.stateDigest === record?.stateDigest &&
      known?.base.conversationDigest === record?.conversationDigest;
    if (record && known && isKnown) return { ...known, seq: record.seq, runId: undefined };

    // The copy that a rewind makes has no key, and outlives its original in a prune.
    const stored = await this.load(address, record?.seq ?? "latest");
    if (!stored || (checkpointId !== undefined && stored.document.checkpoint.id !== checkpointId))
      return undefined;
    if (this.#heads.get(address, stored.document.checkpoint.id)?.seq !== stored.seq)
      this.#heads.set(address, stored);
    return stored;
  }

  async stillHas(address: Address, { seq, base, document }: Stored): Promise<boolean> {
    const record = await this.record(address, document.checkpoint.id);
    const current = record?.seq === seq ? record : (await this.load(address, seq))?.base;
    return current?.stateDigest === base.stateDigest;
  }

  async save(address: Address, added: NewCheckpoint): Promise<void> {
    const { parentId } = added;
    for (let tries = 1; ; tries++) {
      let parent = parentId === undefined ? undefined : this.#heads.get(address, parentId);
      let runId = parent?.runId;
      try {
        if (runId === undefined) {
          // In this order: a parent found after the run was read is that run's, or the save is refused.
          ({ runId } = await this.open(address.sessionId));
          parent = parentId === undefined ? undefined : await this.find(address, parentId);
        }
        if (parentId !== undefined && !parent && (await this.#missesParent(address, added)))
          throw checkpointGone(address, parentId);
        return await this.#send(address, added, parent, runId);
      } catch (error) {
        const isStale = isBelayError(
          error,
          "run_superseded",
          "not_found",
          "session_expired",
          "base_mismatch",
        );
        if (!isStale || tries === MOST_TRIES) throw error;
        this.#heads.forgetThread(address.sessionId);
      }
    }
  }

  async #missesParent({ sessionId }: Address, needs: Needs): Promise<boolean> {
    if (needs.continuesDelta) return true;
    // A thread's first checkpoint has the parent that its caller named, which need never have been.
    return needs.isSnapshot && !!(await this.load({ sessionId, namespace: "" }, "latest"));
  }

  async #send(
    address: Address,
    added: NewCheckpoint,
    parent: Stored | undefined,
    runId: string,
  ): Promise<void> {
    const { document, step } = await added.build(parent?.document);
    const texts = encodeDocument(document);
    const appended = addedMessages(parent?.document, document);
    // What is appended leaves only the state to be compared.
    const compared =
      parent && appended ? { ...texts, conversation: parent.base.conversation } : texts;
    const request: SaveCheckpointRequest = {
      // The parent is named, so parallel subgraphs and a second process need no lock.
      expectedVersion: "any",
      runId,
      namespace: address.namespace,
      key: await nameFor(document.checkpoint.id),
      parentSeq: parent?.seq ?? null,
      needsParent: parent !== undefined && added.needsParent,
      step,
      metadata: summaryOf(document),
      ...(await changesFrom(parent?.base, compared)),
      ...(appended && { appendMessages: rawOf(appended) }),
    };
    const checkpoint = await this.#sendWithWrites(address.sessionId, request, added);
    this.#heads.set(address, {
      seq: checkpoint.seq,
      document,
      base: baseOf(texts, checkpoint),
      runId,
    });
  }

  async #sendWithWrites(
    sessionId: string,
    request: SaveCheckpointRequest,
    { parentId, takeWrites }: NewCheckpoint,
  ): Promise<SessionCheckpoint> {
    const parcels = takeWrites();
    const before = parcels.filter(({ checkpointId }) => checkpointId === parentId);
    const after = parcels.filter(({ checkpointId }) => checkpointId !== parentId);
    try {
      const { checkpoint, keptSteps } = await this.#belay.checkpoints.save(sessionId, {
        ...request,
        ...(before.length > 0 && { stepsBefore: before.map(({ step }) => step) }),
        ...(after.length > 0 && { stepsAfter: after.map(({ step }) => step) }),
      });
      for (const { step, settle } of parcels) settle(!keptSteps?.includes(step.key));
      return checkpoint;
    } catch (error) {
      // Whatever stopped the checkpoint need not stop the writes.
      for (const { settle } of parcels) settle(false);
      // They may be too much together, or the server may be one that takes no steps here.
      if (parcels.length === 0 || !isBelayError(error, "invalid_request", "too_large")) throw error;
      return (await this.#belay.checkpoints.save(sessionId, request)).checkpoint;
    }
  }
}
