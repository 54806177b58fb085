import { BelayError } from "@belay/protocol";
import { inRanges } from "../../common/ranges.ts";
import { readRecords, rebuild } from "../../items/checkpoints/chain.ts";
import {
  type Checkpoint,
  type CheckpointRecord,
  decodeRecord,
  recordKey,
  tryDecodeRecord,
} from "../../items/checkpoints/record.ts";
import { readRemoved } from "../../items/checkpoints/removed.ts";
import type { Session } from "../../items/sessions/session.ts";
import type { Item } from "../../table/items.ts";
import { homeOf } from "../../table/layout.ts";
import { CheckpointDamage, Damage } from "../../table/values/damage.ts";
import type { Tenant } from "../context.ts";

/** So few records cost about as much to read as a waypoint does. */
const SHORT_CHAIN = 16;

export function checkpointNotFound(which: string): BelayError {
  return new BelayError("not_found", `There is no ${which}. List the session's checkpoints.`);
}

export async function readRecordItem(tenant: Tenant, session: Session, seq: number): Promise<Item> {
  if (seq > session.lastSeq) throw checkpointNotFound(`checkpoint ${seq}`);
  const item = await tenant.table.get(recordKey(homeOf(session), seq));
  if (item) return item;
  if (inRanges(await readRemoved(tenant.table, session), seq)) {
    throw checkpointNotFound(`checkpoint ${seq} any more`);
  }
  throw new Damage(`Checkpoint ${seq} is missing`);
}

/** Restores a checkpoint from storage, building on whatever `known` offers for its record. */
export async function restoreCheckpoint(
  tenant: Tenant,
  session: Session,
  seq: number,
  known: (record: CheckpointRecord) => Checkpoint[] | Promise<Checkpoint[]> = () => [],
  namespaceHint = "",
): Promise<Checkpoint> {
  let namespace = namespaceHint;
  try {
    const item = await readRecordItem(tenant, session, seq);
    const record = decodeRecord(item);
    namespace = record.namespace;
    const offered = await known(record);
    const snapshot = offered.find((entry) => entry.record.seq === seq)?.snapshot;
    return snapshot
      ? { record, snapshot }
      : await rebuild(tenant.table, homeOf(session), item, offered);
  } catch (error) {
    throw error instanceof Damage ? new CheckpointDamage(error, namespace) : error;
  }
}

async function firstInNamespace(
  tenant: Tenant,
  home: string,
  namespace: string,
  range: { from: number; to: number },
): Promise<Item | undefined> {
  for await (const item of readRecords(tenant.table, home, range, { pageSize: SHORT_CHAIN / 4 }))
    if (tryDecodeRecord(item)?.namespace === namespace) return item;
  return undefined;
}

/**
 * Deltas only apply forwards, so each step back would read the whole chain again. This keeps the
 * checkpoint halfway to `target`, then the one halfway from there, for the next steps to build on.
 */
async function withWaypoints(
  tenant: Tenant,
  session: Session,
  target: CheckpointRecord,
): Promise<Checkpoint[]> {
  const { snapshots } = tenant.instance;
  const { seq, namespace, chainStart } = target;
  const home = homeOf(session);
  const known = [...snapshots.candidates(home, namespace), ...snapshots.waypoints(home, namespace)];
  if (!snapshots.isSteppingBack(home, seq)) return known;
  const below = known.map(({ record }) => record.seq).filter((other) => other <= seq);
  for (let floor = Math.max(chainStart, ...below); seq - floor > SHORT_CHAIN; ) {
    const range = { from: Math.ceil((floor + seq) / 2), to: seq - 1 };
    const item = await firstInNamespace(tenant, home, namespace, range);
    if (!item) break;
    try {
      const waypoint = await rebuild(tenant.table, home, item, known);
      snapshots.addWaypoint(home, waypoint, session.epoch, seq);
      known.push(waypoint);
      floor = waypoint.record.seq;
    } catch (error) {
      // The target may not depend on what is damaged.
      if (error instanceof Damage) break;
      throw error;
    }
  }
  return known;
}

/** Restores a checkpoint through the cache. `namespace` is a hint at where to look there. */
export async function loadCheckpoint(
  tenant: Tenant,
  session: Session,
  seq: number,
  namespace = "",
): Promise<Checkpoint> {
  const { snapshots } = tenant.instance;
  const home = homeOf(session);
  const hit = snapshots.candidates(home, namespace).find(({ record }) => record.seq === seq);
  if (hit?.epoch === session.epoch && seq <= session.lastSeq) return hit;
  const known = (record: CheckpointRecord): Promise<Checkpoint[]> =>
    withWaypoints(tenant, session, record);
  const checkpoint = await restoreCheckpoint(tenant, session, seq, known, namespace);
  snapshots.remember(home, checkpoint, session.epoch);
  return checkpoint;
}
