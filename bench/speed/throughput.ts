// Checkpoints a second, from 16 sessions at once, on Belay and on the baseline.

import type { Rig } from "../rig.ts";
import { type Comparison, compare, inParallel, timed } from "../timing.ts";
import type { Transcript } from "../transcripts/transcript.ts";
import { type Save, type Snapshot, startBaselineSession } from "./baseline/client.ts";
import { freshState, messagesOf, takeBytes } from "./material.ts";

const SESSIONS = 16;
const ROUNDS = 10;

/** Each session saves the first snapshot untimed, and then the others. */
function compareSaving(rig: Rig, makeSnapshots: () => Snapshot[]): Promise<Comparison> {
  async function rate(start: () => Promise<Save>): Promise<number> {
    const [first, ...rest] = makeSnapshots() as [Snapshot, ...Snapshot[]];
    const sessions = await inParallel(SESSIONS, start);
    await Promise.all(sessions.map((save) => save(first)));
    const saveRest = async (save: Save): Promise<void> => {
      for (const snapshot of rest) await save(snapshot);
    };
    const ms = await timed(() => Promise.all(sessions.map(saveRest)));
    return (1000 * SESSIONS * rest.length) / ms;
  }
  async function startHandle(): Promise<Save> {
    const handle = await rig.belay.start({ agentType: "bench" });
    return (snapshot) => handle.checkpoint(snapshot);
  }
  return compare(
    ROUNDS,
    () => rate(startHandle),
    () => rate(() => startBaselineSession(rig.baselineUrl)),
  );
}

export function smallState(rig: Rig): Promise<Comparison> {
  return compareSaving(rig, () => Array.from({ length: 41 }, () => ({ state: freshState() })));
}

export function growingConversation(rig: Rig, transcript: Transcript): Promise<Comparison> {
  const source = messagesOf(transcript);
  const messages = takeBytes(source, 300_000);
  const snapshots: Snapshot[] = [];
  for (let step = 0; step <= 15; step++) {
    snapshots.push({ state: { step }, messages: [...messages] });
    messages.push(source.next().value);
  }
  return compareSaving(rig, () => snapshots);
}
