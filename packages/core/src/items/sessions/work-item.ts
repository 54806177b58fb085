// How a session's `work` is stored in its item.

import type { Work } from "./session.ts";

const SHORT_NAMES: Record<keyof Work, string> = {
  isConversation: "c",
  turn: "t",
  isOpen: "o",
  baseSeq: "b",
  lastMessage: "l",
  takenMessage: "k",
  droppedMessages: "r",
  sourceTurns: "s",
  lastEnd: "e",
  lastTurnFailed: "u",
  causes: "w",
  attempts: "a",
  cancelReason: "x",
  waitsForMessage: "m",
  waitsForChild: "h",
  hasChildren: "p",
  isParked: "z",
  dueAt: "d",
  filed: "f",
};
const NAMES = Object.entries(SHORT_NAMES) as [keyof Work, string][];

export const NO_WORK: Work = {
  ...{ isConversation: false, turn: 0, isOpen: false, baseSeq: 0, lastMessage: 0, takenMessage: 0 },
  ...{ droppedMessages: 0, causes: 0, attempts: 0, cancelReason: null, dueAt: null, filed: null },
  ...{ waitsForMessage: false, waitsForChild: false, hasChildren: false, isParked: false },
  ...{ sourceTurns: 0, lastEnd: 0, lastTurnFailed: false },
};

export type PackedWork = Record<string, unknown>;

export function packWork(work: Work): PackedWork {
  const set = NAMES.filter(([name]) => work[name] !== NO_WORK[name]);
  return Object.fromEntries(set.map(([name, short]) => [short, work[name]]));
}

export function unpackWork(packed: PackedWork): Work {
  const fields = NAMES.map(([name, short]) => [name, packed[short] ?? NO_WORK[name]]);
  return Object.fromEntries(fields) as Work;
}
