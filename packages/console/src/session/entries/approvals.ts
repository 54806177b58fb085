// An approval is three records: the pause's event, the answer's event, and the answer as a step.

import { type Event, type History, keyPrefix } from "../history.ts";
import { readKey } from "../step.ts";
import type { Entry } from "./entry.ts";
import { verdictOf } from "./steps.ts";

interface Exchange {
  asked: Event;
  answered?: Event;
}

const timeOf = ({ createdAt }: Event): number => Date.parse(createdAt);

function exchangesIn(events: Event[]): Exchange[] {
  const exchanges: Exchange[] = [];
  for (const event of events) {
    if (event.type === "session.paused") exchanges.push({ asked: event });
    const last = exchanges.at(-1);
    if (event.type === "session.responded" && last) last.answered = event;
  }
  return exchanges;
}

/** The id that the latest request's entry has, before and after its answer is recorded. */
export function latestApprovalId(history: History): string {
  return `s${keyPrefix(history)}#approval ${history.session.pause?.reason ?? ""}`;
}

function unrecordedApproval(history: History, now: number): Entry | undefined {
  const { session } = history;
  const { pause } = session;
  if (!pause?.request || pause.request.kind === "null") return undefined;
  if (!pause.respondedAt && !pause.awaitingResponse) return undefined;
  const { names } = readKey(pause.reason ?? "Approval");
  return {
    id: latestApprovalId(history),
    kind: "approval",
    name: names.at(-1) as string,
    note: pause.respondedAt ? verdictOf(pause.response?.text ?? "") : undefined,
    state: pause.respondedAt ? "done" : "waiting",
    start: Date.parse(pause.respondedAt ?? session.updatedAt),
    end: pause.respondedAt ? undefined : now,
    until: pause.answerBy ? Date.parse(pause.answerBy) : undefined,
    depth: names.length - 1,
    turn: keyPrefix(history) ? history.turn?.turn : undefined,
  };
}

/** Adds the open request, and times each approval by its events. Gives the events that are left. */
export function joinApprovals(entries: Entry[], history: History, now: number): Event[] {
  const exchanges = exchangesIn(history.events);
  const joined = new Set<Event | undefined>();
  function join(entry: Entry, exchange: Exchange | undefined): void {
    if (!exchange || joined.has(exchange.asked)) return;
    const { asked, answered } = exchange;
    entry.start = timeOf(asked);
    entry.end = Math.max(entry.start, answered ? timeOf(answered) : now);
    entry.event = answered;
    joined.add(asked).add(answered);
  }

  for (const entry of entries) {
    const { kind, state, step } = entry;
    if (kind !== "approval" || state !== "done" || !step) continue;
    join(
      entry,
      exchanges.findLast(({ answered }) => answered && timeOf(answered) <= step.createdAt),
    );
  }
  const latest = unrecordedApproval(history, now);
  if (latest && !entries.some(({ id }) => id === latest.id)) {
    join(latest, exchanges.at(-1));
    entries.push(latest);
  }
  return history.events.filter((event) => !joined.has(event));
}
