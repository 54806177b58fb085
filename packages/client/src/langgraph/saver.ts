import { MIB, type PruneRequest } from "@belay/protocol";
import type { RunnableConfig } from "@langchain/core/runnables";
import {
  BaseCheckpointSaver,
  type ChannelVersions,
  type Checkpoint,
  type CheckpointListOptions,
  type CheckpointMetadata,
  type CheckpointTuple,
  type DeltaChannelHistory,
  type PendingWrite,
  type SerializerProtocol,
} from "@langchain/langgraph-checkpoint";
import { type ConversationOptions, unlessAbsent } from "../adapters/conversations.ts";
import { sessionIdFor } from "../adapters/names.ts";
import type { Belay } from "../belay.ts";
import { BelayError, isBelayError, orUndefined } from "../errors.ts";
import { addressOf, checkpointIdOf, configOf, requireAddress, threadIdOf } from "./address.ts";
import { AGENT_TYPE, type NewCheckpoint, ThreadCheckpoints } from "./checkpoints.ts";
import { readDeltaHistory } from "./delta-history.ts";
import { stepLabel } from "./document.ts";
import { matchesFilter } from "./filter.ts";
import { Heads } from "./heads.ts";
import { Lineages } from "./lineage.ts";
import { needsOf } from "./needs.ts";
import { laneOf, Outbox } from "./outbox.ts";
import { search } from "./search.ts";
import { loadWrites, readTuple } from "./tuple.ts";
import { dump, dumpValue, loadValue } from "./values.ts";
import { ThreadWrites, taskWrites } from "./writes.ts";

export interface BelaySaverOptions extends ConversationOptions {
  /** The channel that is stored as the session's conversation. `messages` by default. */
  messagesChannel?: string;
  /** Memory for the checkpoints that the next ones are sent against. 64 MiB by default. */
  cacheBytes?: number;
  serde?: SerializerProtocol;
}

/**
 * A LangGraph checkpointer that keeps each thread as a Belay session.
 *
 * A checkpoint's id is its `key` in Belay, `checkpoint_ns` is its namespace, and pending writes are
 * step results under `writes/`. What `serde` does not give as JSON is stored as base64. History is
 * in the order of saving, whatever the clocks say. With no thread, `list` searches the sessions of
 * the saver's `agentType`.
 *
 * A step is one request, or two if it writes to a delta channel. The cache drops its oldest entry
 * first, and one too large for it is read back at every step. Each message's text is kept outside
 * `cacheBytes`, for as long as the program holds the message.
 *
 * @example
 * const graph = builder.compile({ checkpointer: new BelaySaver(new Belay()) });
 */
export class BelaySaver extends BaseCheckpointSaver {
  readonly #belay: Belay;
  readonly #options: BelaySaverOptions;
  readonly #heads: Heads;
  readonly #checkpoints: ThreadCheckpoints;
  readonly #writes: ThreadWrites;
  readonly #lineages: Lineages;
  readonly #outbox = new Outbox();

  constructor(belay: Belay, options: BelaySaverOptions = {}) {
    super(options.serde);
    this.#belay = belay;
    this.#options = options;
    this.#heads = new Heads(options.cacheBytes ?? 64 * MIB);
    this.#checkpoints = new ThreadCheckpoints(belay, this.#heads, options);
    this.#writes = new ThreadWrites(belay);
    this.#lineages = new Lineages(belay);
  }

  /** The session that holds a thread. It is the thread's own id, if that is a valid session id. */
  static sessionId(threadId: string): Promise<string> {
    return sessionIdFor(threadId);
  }

  /** What the cache holds now, at most `cacheBytes`. */
  get cachedBytes(): number {
    return this.#heads.bytes;
  }

  async getTuple(config: RunnableConfig): Promise<CheckpointTuple | undefined> {
    const threadId = threadIdOf(config);
    if (threadId === undefined) return undefined;
    const address = await addressOf(threadId, config.configurable?.checkpoint_ns ?? "");
    const stored = await this.#checkpoints.find(address, checkpointIdOf(config));
    return stored && readTuple(this, this.#writes, address, stored.document);
  }

  async *list(
    config: RunnableConfig,
    { before, filter = {}, limit = Infinity }: CheckpointListOptions = {},
  ): AsyncGenerator<CheckpointTuple> {
    if (limit <= 0) return;
    const accepts = async (metadata: string): Promise<boolean> =>
      matchesFilter(await loadValue(this.serde, metadata), filter);
    const found = search(this.#belay, this.#checkpoints, {
      config,
      agentType: this.#options.agentType ?? AGENT_TYPE,
      before,
      accepts: Object.keys(filter).length > 0 ? accepts : undefined,
    });
    let count = 0;
    for await (const { address, document } of found) {
      yield readTuple(this, this.#writes, address, document);
      if (++count >= limit) return;
    }
  }

  async put(
    config: RunnableConfig,
    checkpoint: Checkpoint,
    metadata: CheckpointMetadata,
    newVersions: ChannelVersions,
  ): Promise<RunnableConfig> {
    return this.#outbox.during(laneOf(config), () =>
      this.#put(config, checkpoint, metadata, newVersions),
    );
  }

  async #put(
    config: RunnableConfig,
    given: Checkpoint,
    metadata: CheckpointMetadata,
    newVersions: ChannelVersions,
  ): Promise<RunnableConfig> {
    const { channel_values: values, ...checkpoint } = given;
    const parentId = checkpointIdOf(config);
    // Begun before any await, while the next node cannot yet have changed them.
    const changed = Object.keys(values).filter((channel) => Object.hasOwn(newVersions, channel));
    const [metadataText, address, ...dumps] = await Promise.all([
      dumpValue(this.serde, metadata),
      (async () => requireAddress(config))(),
      ...changed.map((channel) => dump(this.serde, values[channel])),
    ]);
    const { messagesChannel = "messages" } = this.#options;
    // LangGraph names no new versions for a copy. Otherwise a first checkpoint has only what it names.
    const inherits = parentId !== undefined || metadata?.source === "fork";

    const build: NewCheckpoint["build"] = async (parent) => {
      const stored = new Map<string, string>();
      for (const [channel, value] of Object.entries(values)) {
        const version = checkpoint.channel_versions[channel];
        const isSame =
          version !== undefined && parent?.checkpoint.channel_versions[channel] === version;
        const text =
          dumps[changed.indexOf(channel)]?.text ??
          (isSame ? parent?.values.get(channel) : undefined);
        if (text !== undefined || inherits)
          stored.set(channel, text ?? (await dumpValue(this.serde, value)));
      }
      const listed = stored.get(messagesChannel);
      const messages =
        dumps[changed.indexOf(messagesChannel)]?.elements ??
        (listed === parent?.values.get(messagesChannel) ? parent?.messages : undefined);
      const conversation = messages || listed?.startsWith("[") ? messagesChannel : undefined;
      const thread = {
        id: address.threadId,
        namespace: address.checkpointNs,
        parentId,
        parents: address.checkpointNs === "" ? undefined : metadata?.parents,
        conversation,
      };
      const document = {
        values: stored,
        messages,
        checkpoint: structuredClone(checkpoint),
        metadata: metadataText,
        thread,
      };
      return { document, step: stepLabel(document, metadata ?? {}) };
    };
    const needs = needsOf(given, metadata, newVersions);
    const takeWrites: NewCheckpoint["takeWrites"] = () =>
      this.#outbox.take(laneOf(config), parentId);
    await this.#checkpoints.save(address, { parentId, ...needs, build, takeWrites });
    return configOf(address, checkpoint.id);
  }

  async putWrites(
    config: RunnableConfig,
    writes: PendingWrite[],
    taskId: string,
    taskPath: string = "",
  ): Promise<void> {
    const checkpointId = checkpointIdOf(config);
    if (checkpointId === undefined)
      throw new BelayError("invalid_request", "Writes need configurable.checkpoint_id.");
    const [address, ...values] = await Promise.all([
      requireAddress(config),
      ...writes.map(
        async ([channel, value]): Promise<[string, string]> => [
          channel,
          await dumpValue(this.serde, value),
        ],
      ),
    ]);
    const all = taskWrites({ taskId, taskPath }, values);
    const sent = this.#writes.put(address, checkpointId, all, (step) =>
      this.#outbox.hold(laneOf(config), checkpointId, step),
    );
    await sent.catch(async (error: unknown) => {
      if (isBelayError(error, "already_applied")) return;
      // They have come before the thread's first checkpoint.
      if (!isBelayError(error, "not_found", "session_expired")) throw error;
      await this.#checkpoints.open(address.sessionId);
      await this.#writes.put(address, checkpointId, all);
    });
  }

  async deleteThread(threadId: string): Promise<void> {
    const sessionId = await sessionIdFor(threadId);
    await orUndefined(this.#belay.sessions.delete(sessionId), "not_found");
    this.#heads.forgetThread(sessionId);
  }

  /**
   * Leaves only what the thread needs to carry on from its last `keepLast` checkpoints, by default
   * one. The others go, with their pending writes and their subgraphs' runs.
   */
  async prune(
    threadId: string,
    { keepLast = 1, ...options }: Partial<Omit<PruneRequest, "runId">> = {},
  ): Promise<{ deleted: number }> {
    const sessionId = await sessionIdFor(threadId);
    let deleted = 0;
    for (let done = false; !done; ) {
      const request = this.#belay.checkpoints.prune(sessionId, { keepLast, ...options });
      const report = await unlessAbsent(request);
      deleted += report?.deleted ?? 0;
      done = report?.done ?? true;
    }
    this.#heads.forgetThread(sessionId);
    return { deleted };
  }

  override async getDeltaChannelHistory({
    config,
    channels,
  }: {
    config: RunnableConfig;
    channels: string[];
  }): Promise<Record<string, DeltaChannelHistory>> {
    if (channels.length === 0) return {};
    const sources = {
      lineages: this.#lineages,
      checkpoints: this.#checkpoints,
      writes: this.#writes,
    };
    const histories = await readDeltaHistory(
      sources,
      await requireAddress(config),
      checkpointIdOf(config),
      channels,
    );
    const loaded: [string, DeltaChannelHistory][] = [];
    for (const [channel, { seed, writes }] of histories) {
      const seeded = seed === undefined ? {} : { seed: await loadValue(this.serde, seed) };
      loaded.push([channel, { ...seeded, writes: await loadWrites(this.serde, writes) }]);
    }
    return Object.fromEntries(loaded);
  }
}
