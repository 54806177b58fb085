// What a prune knows of a LangGraph thread, in the form that the SDK's saver gives it. Pending
// writes, and the namespace of a subgraph's run, each belong to one checkpoint and go with it.
//
// Both can be stored before their checkpoint is. So one that is missing counts as gone only if the
// thread has moved on from it, by Belay's count and by LangGraph's ids, which rise with time.

import type { RawJson } from "@belay/protocol";
import { sha256 } from "../../common/ids.ts";
import type { CheckpointRecord } from "../../items/checkpoints/record.ts";
import { readStepItems } from "../../items/step.ts";
import type { Item } from "../../table/items.ts";
import { restoreCheckpoint } from "../../writing/checkpoints/restore.ts";
import { type Inventory, unlessUnreadable } from "./inventory.ts";
import { deleteSteps, type Pruning, where } from "./leftovers/pruning.ts";

/** After this long the ids are not asked, since a fast clock may have made them. */
const LONGEST_LEAD_MS = 3600 * 1000;

interface Place {
  id: string;
  namespace: string;
  /** For a subgraph: the checkpoint that each graph around it was at, by namespace. */
  parents: Record<string, string>;
  /** Before format 4, a checkpoint's sends were kept as its parent's writes. */
  sendsFrom: string | undefined;
}

type Fields = Record<string, unknown>;
const fieldsOf = (value: RawJson | undefined): Fields => Object(value?.parse()) as Fields;

/** Nothing for a checkpoint that the saver did not write. */
async function readPlace({ tenant, session }: Pruning, seq: number): Promise<Place | undefined> {
  const state = (await restoreCheckpoint(tenant, session, seq)).snapshot.state.json;
  const members = state.kind === "object" ? state.members() : undefined;
  if (!members?.has("values")) return undefined;
  const { id, v } = fieldsOf(members.get("checkpoint"));
  const { namespace, parents, parentId } = fieldsOf(members.get("thread"));
  if (typeof id !== "string" || typeof namespace !== "string") return undefined;
  return {
    id,
    namespace,
    parents: Object(parents ?? fieldsOf(members.get("metadata")).parents) as Place["parents"],
    sendsFrom: Number(v) < 4 && typeof parentId === "string" ? parentId : undefined,
  };
}

/** The keys that an id can have: itself, or its hash. */
function keysFor(id: string | undefined): string[] {
  return id === undefined ? [] : [id, `~${sha256(JSON.stringify(id)).slice(0, 40)}`];
}

/** A rewind's copy has its original's id, but not its key. */
async function keysOf(pruning: Pruning, records: CheckpointRecord[]): Promise<string[]> {
  const keys: string[] = [];
  for (const { key, seq } of records)
    keys.push(...(key === null ? keysFor((await readPlace(pruning, seq))?.id) : [key]));
  return keys;
}

function byNamespace(records: CheckpointRecord[]): Map<string, CheckpointRecord[]> {
  const lines = new Map<string, CheckpointRecord[]>();
  for (const record of records) {
    if (!lines.get(record.namespace)?.push(record)) lines.set(record.namespace, [record]);
  }
  return lines;
}

/** The checkpoint whose task ran a subgraph. One that keeps its own history has no task in its name. */
function callerOf({ namespace, parents }: Place): string | undefined {
  const [innermost] = Object.keys(parents).sort((a, b) => b.length - a.length);
  const caller = innermost === undefined ? undefined : parents[innermost];
  return namespace.includes(":") && typeof caller === "string" ? caller : undefined;
}

export interface Subgraphs {
  /** Every checkpoint of the runs that are over. */
  seqs: Set<number>;
  /** False if time ran out before all were looked at. */
  isWhole: boolean;
}

/** The subgraphs' runs whose callers are not among `retained`. `isPinned` spares a whole run. */
export async function finishedSubgraphs(
  pruning: Pruning,
  { records, entries }: Inventory,
  retained: Set<number>,
  isPinned: (record: CheckpointRecord) => boolean,
): Promise<Subgraphs> {
  const found: Subgraphs = { seqs: new Set(), isWhole: true };
  const lines = byNamespace(records);
  const rootSeq = pruning.session.latest?.seq;
  const root = rootSeq && lines.size > 1 && (await readPlace(pruning, rootSeq));
  if (!root) return found;

  const known = new Set(records.map(({ key }) => key));
  const live = new Set<string>();
  async function keep(line: CheckpointRecord[]): Promise<void> {
    const kept = line.filter(({ seq }) => retained.has(seq));
    // LangGraph's fork of a checkpoint can carry on that one's subgraphs.
    const forked = kept.flatMap(({ step, parentSeq }) =>
      step.startsWith("fork") ? (entries.get(parentSeq ?? 0)?.record ?? []) : [],
    );
    for (const key of await keysOf(pruning, [...kept, ...forked])) live.add(key);
  }

  const runs: { line: CheckpointRecord[]; seq: number; depth: number; caller: string }[] = [];
  for (const [namespace, line] of lines) {
    const { seq } = line.at(-1) as CheckpointRecord;
    found.isWhole &&= pruning.hasTime();
    const mayGo = found.isWhole && namespace !== "" && !line.some(isPinned);
    const place = mayGo && (await unlessUnreadable(readPlace(pruning, seq)));
    const caller = place && callerOf(place);
    if (place && caller) runs.push({ line, seq, depth: place.namespace.length, caller });
    else await keep(line);
  }
  for (const { line, seq, caller } of runs.sort((a, b) => a.depth - b.depth)) {
    const keys = keysFor(caller);
    const isOld = (line.at(-1)?.createdAt ?? 0) < pruning.tenant.now() - LONGEST_LEAD_MS;
    const isPast =
      keys.some((key) => known.has(key)) || (seq < rootSeq && (caller < root.id || isOld));
    if (!isPast || keys.some((key) => live.has(key))) await keep(line);
    else for (const record of line) found.seqs.add(record.seq);
  }
  return found;
}

type Judge = (write: Item) => boolean;

interface Span {
  firstSeq: number;
  lastSeq: number;
  leastKey: string;
}

/** Of a namespace's checkpoints, oldest first. One with no key goes by the thread's latest id. */
function spanOf(line: Pick<CheckpointRecord, "seq" | "key">[], rootId: string): Span {
  const [leastKey = rootId] = line.map(({ key }) => key ?? rootId).sort();
  return { firstSeq: line[0]?.seq ?? 0, lastSeq: line.at(-1)?.seq ?? 0, leastKey };
}

async function judgeOfWrites(
  pruning: Pruning,
  { records, entries }: Inventory,
  earlierKeys: Set<string | null>,
): Promise<Judge | undefined> {
  const rootSeq = pruning.session.latest?.seq;
  // Whose writes a damaged record has cannot be told.
  const root = rootSeq && records.length === entries.size && (await readPlace(pruning, rootSeq));
  if (!root) return undefined;
  const held = new Set([...(await keysOf(pruning, records)), ...keysFor(root.sendsFrom)]);
  const spans = new Map(
    [...byNamespace(records)].map(([namespace, line]) => [namespace, spanOf(line, root.id)]),
  );
  const rootSpan = spanOf([{ seq: rootSeq, key: null }], root.id);
  const longAgo = pruning.tenant.now() - LONGEST_LEAD_MS;
  return ({ sk, after, time }) => {
    const [, namespace = "", key, task] = sk.split("/");
    if (key === undefined || task === undefined || held.has(key)) return false;
    if (earlierKeys.has(key)) return true;
    const { firstSeq, lastSeq, leastKey } = spans.get(namespace) ?? rootSpan;
    if ((time as number) < longAgo) return (after as number) < lastSeq;
    // A second process may yet save its checkpoint, on a branch from any that is left.
    return (after as number) < firstSeq && key < leastKey;
  };
}

/** `earlierKeys` are those that the checkpoints had when the prune began. */
export function deletePendingWrites(
  pruning: Pruning,
  inventory: Inventory,
  earlierKeys: Set<string | null>,
): Promise<boolean> {
  const { tenant, session } = pruning;
  let judge: Promise<Judge | undefined> | undefined;
  const writes = readStepItems(tenant.table, session, { prefix: "writes/" });
  const unneeded = where(writes, async (write) => {
    judge ??= inventory
      .refresh(tenant.table, session)
      .then(() => unlessUnreadable(judgeOfWrites(pruning, inventory, earlierKeys)));
    return (await judge)?.(write) ?? false;
  });
  return deleteSteps(pruning, unneeded);
}
