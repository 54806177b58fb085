// A task's pending writes are step results: they need no checkpoint yet, and the first write wins.
// Keys are `writes/<namespace>/<checkpoint>/<task>/<n>`, where a special write has its own index
// as `n`, and the ordinary ones share 0.

import {
  type Exact,
  LIMITS,
  type RawJson,
  type StepQuery,
  type StepResult,
  type StepWrite,
} from "@belay/protocol";
import { compareWritesSortKeys, WRITES_IDX_MAP } from "@langchain/langgraph-checkpoint";
import { unlessAbsent } from "../adapters/conversations.ts";
import { nameFor } from "../adapters/names.ts";
import type { RoutesFor } from "../api/routes.ts";
import { isBelayError } from "../errors.ts";
import { rawOf } from "../json.ts";
import type { Address } from "./address.ts";

const READS_AT_ONCE = 8;

export interface Task {
  taskId: string;
  taskPath: string;
}

export interface Write extends Task {
  /** Its place among the task's writes. An error, an interrupt and their like have a negative one. */
  index: number;
  channel: string;
  text: string;
}

export function taskWrites(task: Task, values: [channel: string, text: string][]): Write[] {
  return values.map(([channel, text], place) => {
    const index = Object.hasOwn(WRITES_IDX_MAP, channel)
      ? (WRITES_IDX_MAP[channel] as number)
      : place;
    return { ...task, index, channel, text };
  });
}

function stepValue(writes: Write[]): RawJson {
  const [{ taskId, taskPath }] = writes as [Write];
  const entries = writes.map(
    ({ index, channel, text }) => `[${index},${JSON.stringify(channel)},${text}]`,
  );
  return rawOf(
    `{"taskId":${JSON.stringify(taskId)},"taskPath":${JSON.stringify(taskPath)},"writes":[${entries.join()}]}`,
  );
}

function writesIn(step: Exact<StepResult>): Write[] {
  const members = step.value.members();
  const task = {
    taskId: members.get("taskId")?.parse(),
    taskPath: members.get("taskPath")?.parse(),
  } as Task;
  return (members.get("writes")?.elements() ?? []).map((entry) => {
    const [index, channel, value] = entry.elements() as [RawJson, RawJson, RawJson];
    return {
      ...task,
      index: index.parse() as number,
      channel: channel.parse() as string,
      text: value.text,
    };
  });
}

/** In the order that LangGraph applied them, each index of each task once. */
function ordered(steps: Exact<StepResult>[]): Write[] {
  const writes = new Map(
    steps.flatMap(writesIn).map((write) => [`${write.index} ${write.taskId}`, write]),
  );
  return [...writes.values()].sort((a, b) =>
    compareWritesSortKeys([a.taskPath, a.taskId, a.index], [b.taskPath, b.taskId, b.index]),
  );
}

export class ThreadWrites {
  readonly #belay: RoutesFor<"steps">;

  constructor(belay: RoutesFor<"steps">) {
    this.#belay = belay;
  }

  /**
   * A special write replaces the one before it. An ordinary one never does.
   * Ordinary ones are first offered to `carry`, which says whether it has stored them.
   */
  async put(
    { sessionId, namespace }: Address,
    checkpointId: string,
    writes: Write[],
    carry?: (step: StepWrite<RawJson>) => Promise<boolean>,
  ): Promise<void> {
    const prefix = `writes/${namespace}/${await nameFor(checkpointId)}/${await nameFor(writes[0]?.taskId ?? "")}/`;
    let special = [
      ...new Map(
        writes.filter(({ index }) => index < 0).map((write) => [write.index, write]),
      ).values(),
    ];
    let unstored = writes.filter(({ index }) => index >= 0);
    const isOrdinary = special.length === 0 && unstored.length > 0;
    if (isOrdinary && (await carry?.({ key: `${prefix}0`, value: stepValue(unstored) }))) return;
    // An earlier call may have stored fewer writes under this key. The rest then follow under the next.
    for (let round = 0; special.length + unstored.length > 0; round++) {
      const steps: StepWrite[] = special.map((write) => ({
        key: prefix + write.index,
        value: stepValue([write]),
        overwrite: true,
      }));
      if (unstored.length > 0) steps.push({ key: prefix + round, value: stepValue(unstored) });
      const { items } = await this.#belay.exact.steps.putMany(sessionId, { steps });
      const stored = new Set(items.flatMap(writesIn).map(({ index }) => index));
      unstored = unstored.filter(({ index }) => !stored.has(index));
      special = [];
    }
  }

  async of(address: Address, checkpointId: string): Promise<Write[]> {
    const prefix = `writes/${address.namespace}/${await nameFor(checkpointId)}/`;
    return ordered(await this.#list(address, { prefix }));
  }

  /**
   * The writes of these checkpoints, by key. A stretch is checkpoints that were saved one after
   * another. LangGraph's ids count up with time, so one range holds their writes and few others.
   */
  async ofStretches(address: Address, stretches: string[][]): Promise<Map<string, Write[]>> {
    const prefix = `writes/${address.namespace}/`;
    const steps = await this.#listRanges(address, prefix, stretches).catch((error: unknown) => {
      // A server of 0.1.0 takes no range.
      if (!isBelayError(error, "invalid_request")) throw error;
      return this.#list(address, { prefix });
    });
    const byKey = new Map(stretches.flat().map((key): [string, Exact<StepResult>[]] => [key, []]));
    for (const step of steps) byKey.get(step.key.split("/")[2] as string)?.push(step);
    return new Map([...byKey].map(([key, own]) => [key, ordered(own)]));
  }

  async #listRanges(
    address: Address,
    prefix: string,
    stretches: string[][],
  ): Promise<Exact<StepResult>[]> {
    const lists: Exact<StepResult>[][] = [];
    const unread = stretches.values();
    const read = async (): Promise<void> => {
      for (const keys of unread) {
        const starts = keys.map((key) => `${prefix}${key}/`).sort();
        // What follows a checkpoint's key is ASCII.
        lists.push(await this.#list(address, { from: starts[0], to: `${starts.at(-1)}\x80` }));
      }
    };
    await Promise.all(Array.from({ length: READS_AT_ONCE }, read));
    return lists.flat();
  }

  async #list({ sessionId }: Address, query: StepQuery): Promise<Exact<StepResult>[]> {
    const listing = this.#belay.exact.steps.list(sessionId, { ...query, limit: LIMITS.pageItems });
    return (await unlessAbsent(listing.toArray())) ?? [];
  }
}
