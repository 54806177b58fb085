// What a new checkpoint needs of those before it. A delta channel is rebuilt from their writes.

import {
  type ChannelVersions,
  type Checkpoint,
  type CheckpointMetadata,
  isDeltaSnapshot,
} from "@langchain/langgraph-checkpoint";

export interface Needs {
  /** A prune must keep its parent. */
  needsParent: boolean;
  /** It must not be saved if its parent has gone. */
  continuesDelta: boolean;
  /** It is whole, but the writes that follow it may have been stored early, and gone with its parent. */
  isSnapshot: boolean;
}

export function needsOf(
  { channel_values: values, channel_versions: versions }: Checkpoint,
  metadata: CheckpointMetadata | undefined,
  newVersions: ChannelVersions,
): Needs {
  const deltas = Object.keys(metadata?.counters_since_delta_snapshot ?? {});
  // A copy is not rebuilt first, so it lacks the value of a channel that was a delta until now.
  const isCopy =
    metadata?.source === "fork" ||
    (metadata?.source === "update" && Object.keys(newVersions).length === 0);
  const lacksValue = (channel: string): boolean =>
    versions[channel] !== undefined && !Object.hasOwn(values, channel);
  const isSnapshot = !isCopy && Object.values(values).some(isDeltaSnapshot);
  const followsAnother = Object.keys(versions).length > Object.keys(newVersions).length;
  return {
    needsParent: isCopy || deltas.length > 0,
    continuesDelta: deltas.some(lacksValue) || (isSnapshot && followsAnother),
    isSnapshot,
  };
}
