// Puts all that a session has recorded in the order in which it happened.

import type { RawJson } from "@belay/client";
import { readMessage } from "../../chat/shapes.ts";
import { failureOf, turnOfEvent } from "../failure.ts";
import { type Event, type History, isConversation, isFinished, isRunning } from "../history.ts";
import { joinApprovals } from "./approvals.ts";
import { placeBars } from "./bars.ts";
import { type Entry, endOf, isWaiting } from "./entry.ts";
import { lapsedLease, withInterruptions } from "./interruptions.ts";
import { stepEntries } from "./steps.ts";
import { byTurn, type Group } from "./turns.ts";

const NAME_CHARACTERS = 200;
const LAST = Number.MAX_SAFE_INTEGER;

function gistOf(value: RawJson): string {
  if (value.kind === "string") return value.parse() as string;
  const { parts = [] } = readMessage(value.members().get("message") ?? value) ?? {};
  return parts.find((part) => part.kind === "text")?.text ?? value.text;
}

/** Each list keeps its own order, whatever the clocks did. */
function moments<Item extends { createdAt: string }>(
  items: Item[],
  describe: (item: Item) => Omit<Entry, "start" | "state"> & Partial<Entry>,
): Entry[] {
  let start = 0;
  return items.map((item) => {
    start = Math.max(start, Date.parse(item.createdAt));
    return { state: "done", start, ...describe(item) };
  });
}

function momentsOf(history: History, events: Event[]): Entry[] {
  const { checkpoints, messages, turn, session } = history;
  return [
    ...moments(checkpoints, (checkpoint) => ({
      id: String(checkpoint.seq),
      kind: "checkpoint",
      name: `${checkpoint.namespace && "↳ "}${checkpoint.step}`,
      note: `#${checkpoint.seq}${checkpoint.tags.length > 0 ? " ★" : ""}`,
      checkpoint,
    })),
    ...moments(events, (event) => ({
      id: `e${event.seq}`,
      kind: "event",
      name: event.type,
      turn: (isConversation(history) && turnOfEvent(event)) || undefined,
      event,
    })),
    ...moments(messages, (message) => ({
      id: `m${message.seq}`,
      kind: "message",
      name: gistOf(message.message).slice(0, NAME_CHARACTERS),
      state: message.seq > (turn?.takenMessage ?? 0) && !isFinished(session) ? "queued" : "done",
      message,
    })),
  ];
}

/** What goes on now and has no record: a running turn, or a wait for a message with no time limit. */
function presentEntry(history: History, entries: Entry[], now: number): Entry | undefined {
  const { session, turn } = history;
  const waitsUnrecorded =
    session.work?.waitingFor === "message" &&
    turn?.isOpen &&
    !entries.some((entry) => entry.kind === "receive" && isWaiting(entry));
  if (!isRunning(history) && !waitsUnrecorded) return undefined;
  const since = entries
    .filter((entry) => !isWaiting(entry) && entry.state !== "queued")
    .reduce((last, entry) => Math.max(last, endOf(entry)), Date.parse(session.createdAt));
  const shared = {
    start: since,
    end: Math.max(since, now),
    turn: isConversation(history) ? turn?.turn : undefined,
  };
  return waitsUnrecorded
    ? { ...shared, id: "next", kind: "receive", name: "Next message", state: "waiting" }
    : { ...shared, id: "live", kind: "live", name: "Now", state: "running" };
}

/** Within one millisecond, counters decide. */
function rankOf({ checkpoint, step, kind }: Entry): number {
  if (checkpoint) return checkpoint.seq;
  if (step && step.startedAt === undefined) return step.afterSeq + 0.5;
  return LAST - (step ? 1 : kind === "live" ? 0 : 2);
}

function inOrder(a: Entry, b: Entry): number {
  return (
    Number(a.kind === "live") - Number(b.kind === "live") ||
    a.start - b.start ||
    rankOf(a) - rankOf(b) ||
    (a.depth ?? 0) - (b.depth ?? 0) ||
    (a.step?.order ?? 0) - (b.step?.order ?? 0)
  );
}

export function timelineOf(history: History): Entry[] {
  const now = history.turn ? Date.parse(history.turn.now) : Date.now();
  const steps = stepEntries(history, now);
  const events = joinApprovals(steps, history, now);
  const all = [...momentsOf(history, events), ...steps];
  const present = lapsedLease(history, now) ?? presentEntry(history, all, now);
  if (present) all.push(present);
  const groups: Group[] = isConversation(history) ? byTurn(all, history, now) : [{ entries: all }];
  return groups.flatMap(({ heading, entries }) => {
    const sorted = [...(heading ? [heading] : []), ...entries.sort(inOrder)];
    const shown = withInterruptions(sorted, history);
    placeBars(shown);
    return shown;
  });
}

/** What is shown until the reader picks something: why it stopped, or else where it is. */
export function openingEntry(
  entries: Entry[],
  history: History,
  hasOutput: boolean,
): Entry | undefined {
  const failure = failureOf(history);
  const preferences: ((entry: Entry) => unknown)[] = [
    ({ id }) => id === failure?.entryId,
    ({ kind }) => failure && kind === "turn",
    ({ kind }) => hasOutput && kind === "live",
    ({ checkpoint }) => checkpoint,
    ({ kind }) => kind === "live",
    isWaiting,
    ({ step }) => step,
  ];
  for (const isWanted of preferences) {
    const found = entries.findLast(isWanted);
    if (found) return found;
  }
  return entries.at(-1);
}
