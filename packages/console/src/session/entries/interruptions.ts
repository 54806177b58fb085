// Where a worker was lost. A lease that has lapsed and a resume are on record. A claim is not, so
// in a session that workers run, an earlier crash shows only as a gap, which has other causes too.

import { type Event, type History, needsResume } from "../history.ts";
import { fieldsOf, textOf } from "../step.ts";
import { type Entry, endOf } from "./entry.ts";

/** Longer than a running worker takes to claim, and shorter than a short lease takes to lapse. */
const LEAST_GAP_MS = 3000;

const timeOf = ({ createdAt }: { createdAt: string }): number => Date.parse(createdAt);
const factsOf = ({ data }: Event): Record<string, unknown> => fieldsOf(data.parse());

/** A run is also active with no worker: when it is new, forked, rewound or retried by an operator. */
function hadWorker({ session, events, steps, checkpoints }: History, resume: Event): boolean {
  const handover = events.findLast(
    ({ seq, type }) =>
      seq < resume.seq && (type === "session.resumed" || type === "session.rewound"),
  );
  if (handover?.type === "session.resumed" && factsOf(handover).leaseOwner) return true;
  const [from, to] = [timeOf(handover ?? session), timeOf(resume)];
  const isBetween = (time: number): boolean => from < time && time < to;
  return (
    steps.some(({ createdAt }) => isBetween(createdAt)) ||
    checkpoints.some((checkpoint) => isBetween(timeOf(checkpoint)))
  );
}

function takeover(entry: Entry, since: number, history: History): Entry | undefined {
  if (entry.event?.type !== "session.resumed") return undefined;
  const { from, leaseOwner } = factsOf(entry.event);
  const owner = textOf(leaseOwner);
  if (from !== "active" || owner === undefined || !hadWorker(history, entry.event))
    return undefined;
  return {
    ...entry,
    kind: "interruption",
    name: "Taken over",
    note: `by ${owner}`,
    start: Math.min(since, entry.start),
    end: entry.start,
    explanation: `The run was still active when ${owner} resumed it, which usually means that the worker before had crashed or was stopped. A step that was cut short runs again.`,
  };
}

function gapBefore({ id, kind, step, start, depth }: Entry, since: number): Entry[] {
  // The time may be the step's own if it has no duration, or that of an outer step which still runs.
  if (kind !== "step" || step?.durationMs === undefined || depth) return [];
  if (start - since < LEAST_GAP_MS) return [];
  return [
    {
      id: `g${id}`,
      kind: "gap",
      name: "Nothing recorded",
      state: "done",
      start: since,
      end: start,
      explanation:
        "No step or wait accounts for this time. Usually no worker was free, code outside a step was slow, or a worker crashed or was stopped and another took over.",
    },
  ];
}

/** `sorted` is one turn's entries, in order. */
export function withInterruptions(sorted: Entry[], history: History): Entry[] {
  // What has yet to arrive would look like lost time.
  if (history.isPartial) return sorted;
  let busyUntil: number | undefined;
  return sorted.flatMap((entry) => {
    const since = busyUntil;
    busyUntil = Math.max(since ?? 0, entry.kind === "turn" ? entry.start : endOf(entry));
    // The time before a task's first entry may be the wait for its start.
    if (since === undefined) return entry;
    const taken = takeover(entry, since, history);
    if (taken) return taken;
    return history.session.work ? [...gapBefore(entry, since), entry] : entry;
  });
}

export function lapsedLease({ session, turn, events }: History, now: number): Entry | undefined {
  const { status, lease } = session;
  if (status !== "active" || !lease) return undefined;
  const start = Date.parse(lease.expiresAt);
  // A rewind ends the lease on purpose, and so does an import.
  const isRewound = events.some((one) => one.type === "session.rewound" && timeOf(one) >= start);
  if (start > now || isRewound || needsResume(session)) return undefined;
  const next = session.work
    ? "The next free worker takes over."
    : "An imported run looks the same. Run it again to carry on.";
  return {
    id: "lapsed",
    kind: "interruption",
    name: "Lease lapsed",
    state: "waiting",
    start,
    end: now,
    turn: turn?.kind === "conversation" ? turn.turn : undefined,
    explanation: `${lease.owner} no longer renews its lease, which usually means that it crashed or was stopped. ${next}`,
  };
}
