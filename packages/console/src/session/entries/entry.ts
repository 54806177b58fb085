import type { Checkpoint, Event, Message } from "../history.ts";
import type { Step } from "../step.ts";

export const KIND_NAMES = {
  turn: "Turn",
  step: "Step",
  sleep: "Sleep",
  receive: "Wait for a message",
  approval: "Approval",
  child: "Child",
  message: "Message",
  checkpoint: "Checkpoint",
  event: "Event",
  interruption: "Interruption",
  gap: "Gap",
  live: "Live output",
} as const;

export type Kind = keyof typeof KIND_NAMES;

/** `abandoned` is a wait that its turn ended without. */
export type State =
  "done" | "failed" | "cancelled" | "running" | "waiting" | "retrying" | "queued" | "abandoned";

export type Span = [from: number, to: number];

/** Where an entry is drawn, on an axis that its turn's entries share. */
export interface Bar {
  span: Span;
  failedTries: Span[];
  isShortened: boolean;
  axis: { length: number; entryCount: number };
}

/** A row of the timeline. */
export interface Entry {
  /** What the address holds: "12" for a checkpoint, or mostly a letter and a number or a step's key. */
  id: string;
  kind: Kind;
  name: string;
  note?: string | undefined;
  state: State;
  start: number;
  /** Left out for a moment, and where no duration was recorded. */
  end?: number | undefined;
  /** When a wait's time runs out. */
  until?: number | undefined;
  /** How many steps it is within. */
  depth?: number;
  /** A conversation's turn, where that is known other than from the time. */
  turn?: number | undefined;
  step?: Step;
  checkpoint?: Checkpoint;
  /** Also an approval's answer, and the end of a turn that did not complete. */
  event?: Event | undefined;
  message?: Message | undefined;
  /** Of an interruption or a gap: what is known, and what it is likely to mean. */
  explanation?: string;
  bar?: Bar;
}

export function endOf({ start, end }: Entry): number {
  return end ?? start;
}

export function isWaiting({ kind, state }: Entry): boolean {
  return kind !== "turn" && (state === "waiting" || state === "retrying");
}

/** A child can outlive the wait for it. */
export function stateName({ kind, state }: Entry): string {
  return kind === "child" && state === "abandoned" ? "no longer awaited" : state;
}
