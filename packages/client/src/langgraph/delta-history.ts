// A delta channel's value is its last snapshot plus the writes since. LangGraph's own walk would
// load every ancestor; this one reads their descriptions, and loads only those with a snapshot.

import { nameFor } from "../adapters/names.ts";
import type { Address } from "./address.ts";
import { checkpointGone, type ThreadCheckpoints } from "./checkpoints.ts";
import type { Lineages } from "./lineage.ts";
import type { ThreadWrites, Write } from "./writes.ts";

export interface Sources {
  lineages: Lineages;
  checkpoints: ThreadCheckpoints;
  writes: ThreadWrites;
}

export interface ChannelHistory {
  seed?: string | undefined;
  writes: Write[];
}

interface Ancestor {
  key: string;
  nextKey: string | undefined;
  /** The channels that were still without a seed when the walk reached it. */
  channels: string[];
}

/** Their keys, parted wherever a checkpoint of another branch was saved between two. */
function stretchesOf(oldestFirst: Ancestor[]): string[][] {
  const stretches: string[][] = [];
  for (const [index, { key }] of oldestFirst.entries()) {
    if (oldestFirst[index - 1]?.nextKey === key) stretches.at(-1)?.push(key);
    else stretches.push([key]);
  }
  return stretches;
}

export async function readDeltaHistory(
  { lineages, checkpoints, writes }: Sources,
  address: Address,
  checkpointId: string | undefined,
  channels: string[],
): Promise<Map<string, ChannelHistory>> {
  const histories = new Map(
    channels.map((channel): [string, ChannelHistory] => [channel, { writes: [] }]),
  );
  const target = await checkpoints.find(address, checkpointId);
  if (!target && checkpointId !== undefined) throw checkpointGone(address, checkpointId);
  if (!target) return histories;

  const ancestors: Ancestor[] = [];
  let unseeded = channels;
  for await (const record of lineages.from(address, target)) {
    if (record.seq === target.seq) continue;
    const listed = record.channels;
    const needsLoading =
      record.key === null || !listed || unseeded.some((channel) => listed.includes(channel));
    const document = needsLoading
      ? (await checkpoints.load(address, record.seq))?.document
      : undefined;
    ancestors.push({
      key: record.key ?? (await nameFor(document?.checkpoint.id ?? "")),
      nextKey: record.nextKey,
      channels: unseeded,
    });
    for (const channel of unseeded)
      (histories.get(channel) as ChannelHistory).seed = document?.values.get(channel);
    unseeded = unseeded.filter((channel) => !document?.values.has(channel));
    if (unseeded.length === 0) break;
  }

  ancestors.reverse();
  const found = await writes.ofStretches(address, stretchesOf(ancestors));
  // A prune removes a checkpoint before anything that it needs, so this shows that all was there.
  if (!(await checkpoints.stillHas(address, target)))
    throw checkpointGone(address, target.document.checkpoint.id);
  for (const ancestor of ancestors) {
    for (const write of found.get(ancestor.key) ?? []) {
      if (ancestor.channels.includes(write.channel))
        histories.get(write.channel)?.writes.push(write);
    }
  }
  return histories;
}
