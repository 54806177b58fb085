// Reads all that a session's page lists. Snapshots and steps' values are read when they are opened.

import type {
  Exact,
  Routes,
  SessionCheckpoint,
  SessionDetail,
  SessionEvent,
  SessionMessage,
  TurnState,
} from "@belay/client";
import { LIMITS } from "@belay/protocol";
import { REFRESH_MS } from "../use-load.ts";
import { type Step, stepOf } from "./step.ts";

export type Session = Exact<SessionDetail>;
export type Checkpoint = Exact<SessionCheckpoint>;
export type Event = Exact<SessionEvent>;
export type Message = Exact<SessionMessage>;

/** Steps are in no order, and the other lists oldest first. */
export interface History {
  session: Session;
  /** `null` unless workers run it. */
  turn: TurnState | null;
  checkpoints: Checkpoint[];
  events: Event[];
  messages: Message[];
  steps: Step[];
  /** Its lists are still arriving. */
  isPartial?: true;
}

type Options = { signal: AbortSignal };

const PROGRESS_MS = 50;
/** What has arrived is shown again each time that it has grown by this factor. */
const PROGRESS_GROWTH = 4;
const RUNNING_REFRESH_MS = 1500;
/** So few steps cost too little to be worth reading in part. */
const FEW_STEPS = 200;
const FEW_TURNS = 5;

export function isFinished({ status }: Session): boolean {
  return status !== "active" && status !== "paused";
}

export function isConversation({ turn }: History): boolean {
  return turn?.kind === "conversation";
}

/** What the keys of the current turn's steps start with. */
export function keyPrefix(history: History): string {
  return isConversation(history) ? `${history.turn?.turn}/` : "";
}

export function isRunning({ session: { status, lease, work }, turn }: History): boolean {
  if (status !== "active" || !lease) return false;
  return work
    ? work.waitingFor === null && !!turn?.isOpen
    : Date.parse(lease.expiresAt) > Date.now();
}

/** Workers leave it alone: an operator has paused it, or it is a fork or an import. */
export function needsResume(session: Session): boolean {
  const { work, lease } = session;
  const isHeld = lease !== null && Date.parse(lease.expiresAt) > Date.now();
  return work?.waitingFor === null && !isHeld && !isFinished(session);
}

/** It runs, or will as soon as a worker claims it. */
export function isUnderWay(history: History): boolean {
  return isRunning(history) || history.session.work?.waitingFor === "worker";
}

/** A long run's steps are all read again, so it is read less often. */
export function refreshMsFor(history: History | undefined): number {
  if (!history) return REFRESH_MS;
  const isReadWhole = history.session.status === "active" && !isConversation(history);
  const count = isReadWhole ? history.steps.length : 0;
  if (count <= FEW_STEPS && isUnderWay(history)) return RUNNING_REFRESH_MS;
  return REFRESH_MS * Math.max(1, Math.ceil(count / LIMITS.outlinePageItems));
}

async function addAll<Item>(list: Item[], items: AsyncIterable<Item>): Promise<void> {
  for await (const item of items) list.push(item);
}

/** The turns whose steps may have changed since `old`. Nothing if any step may have. */
function changedTurns(old: History, next: History): number[] | undefined {
  const isRewound = next.events
    .slice(old.events.length)
    .some(({ type }) => type === "session.rewound");
  const isPruned = next.session.checkpointCount < old.session.checkpointCount;
  if (old.steps.length <= FEW_STEPS || isRewound || isPruned) return undefined;
  if (old.session.version === next.session.version && old.session.status !== "active") return [];
  const [from, to] = [old.session.work?.turn ?? 0, next.session.work?.turn ?? 0];
  if (!isConversation(next) || to - from > FEW_TURNS) return undefined;
  return Array.from({ length: to - from + 1 }, (_, index) => from + index);
}

/** Fetches only what `earlier` lacks. The first load of a long run gives `onProgress` what it has. */
export async function loadHistory(
  api: Routes<true>,
  id: string,
  earlier: History | undefined,
  options: Options,
  onProgress: (history: History) => void,
): Promise<History> {
  const session = await api.sessions.get(id, options);
  if (session.status === "expired")
    return { session, turn: null, checkpoints: [], events: [], messages: [], steps: [] };
  const old = earlier?.session.uid === session.uid ? earlier : undefined;
  const next: History = {
    session,
    turn: session.work && (await api.turns.get(id, options)),
    checkpoints: [],
    events: [...(old?.events ?? [])],
    messages: [...(old?.messages ?? [])],
    steps: [],
  };

  async function addCheckpoints(known: Checkpoint[]): Promise<void> {
    const limit = known.length > 0 ? 20 : LIMITS.pageItems;
    next.checkpoints = [];
    for await (const checkpoint of api.checkpoints.list(id, { limit }, options)) {
      if (checkpoint.seq <= (known.at(-1)?.seq ?? 0)) break;
      next.checkpoints.unshift(checkpoint);
    }
    next.checkpoints = [...known, ...next.checkpoints];
    const isPruned = known.length > 0 && next.checkpoints.length > session.checkpointCount;
    if (isPruned) await addCheckpoints([]);
  }

  async function addSteps(turns: number[] | undefined): Promise<void> {
    const prefixes = turns?.map((turn) => `${turn}/`);
    if (old && prefixes)
      next.steps = old.steps.filter(({ key }) => !prefixes.some((one) => key.startsWith(one)));
    for (const prefix of prefixes ?? [undefined]) {
      // A short first page puts something on the screen soon.
      let limit = old ? undefined : FEW_STEPS;
      for (let cursor: string | null | undefined; cursor !== null; limit = undefined) {
        const page = await api.steps.outlines(id, { prefix, limit }, options).page(cursor);
        next.steps.push(...page.items.map(stepOf));
        cursor = page.nextCursor;
      }
    }
  }

  const after = (known: { seq: number }[]): { after: number | undefined; limit: number } => ({
    after: known.at(-1)?.seq,
    limit: LIMITS.pageItems,
  });
  const hasSameCheckpoints =
    old?.session.version === session.version &&
    old.session.checkpointCount === session.checkpointCount;
  if (hasSameCheckpoints) next.checkpoints = old.checkpoints;
  const hasNewMessages = (next.turn?.lastMessage ?? 0) > (next.messages.at(-1)?.seq ?? 0);
  const events = addAll(next.events, api.events.list(id, after(next.events), options));

  let shownCount = 0;
  function showProgress(): void {
    const count = next.checkpoints.length + next.steps.length;
    if (count < Math.max(FEW_STEPS, PROGRESS_GROWTH * shownCount)) return;
    onProgress({ ...next, isPartial: true });
    shownCount = count;
  }
  const progress = earlier ? undefined : setInterval(showProgress, PROGRESS_MS);
  await Promise.all([
    events,
    old ? events.then(() => addSteps(changedTurns(old, next))) : addSteps(undefined),
    hasSameCheckpoints || addCheckpoints(old?.checkpoints ?? []),
    hasNewMessages && addAll(next.messages, api.messages.list(id, after(next.messages), options)),
  ]).finally(() => clearInterval(progress));
  return next;
}
