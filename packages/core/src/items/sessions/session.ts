import type { ExpiryMode, RawJson, SessionStatus } from "@belay/protocol";
import type { Ranges } from "../../common/ranges.ts";
import type { PartsRef } from "../../table/values/blobs.ts";

/** What can be long and seldom changes. It moves out of the session item when that gets large. */
export interface SessionDetails {
  title: string | null;
  metadata: RawJson;
  error: RawJson | null;
  pauseReason: string | null;
}

export interface StoredPause {
  id: string;
  request: PartsRef | null;
  response: PartsRef | null;
  respondedAt: number | null;
  /** No answer is taken from this time on. */
  answerBy?: number | undefined;
  by?: "user" | undefined;
}

/** Where a session lies in its queue: among those that are due, or those to look at later. */
export type Filing = [at: number, isDue: boolean];

/** What a session that workers run has beside the rest. */
export interface Work {
  isConversation: boolean;
  turn: number;
  /** False between a conversation's turns. */
  isOpen: boolean;
  /** The checkpoint that the turn began from, or 0. */
  baseSeq: number;
  lastMessage: number;
  takenMessage: number;
  /** It holds no message up to this one: they were pruned, or are its source's. */
  droppedMessages: number;
  /** The turns up to this one ran in its source: a fork goes on from those numbers. */
  sourceTurns: number;
  /** Where the latest item of a turn's end lies, or 0. */
  lastEnd: number;
  /** True only until the next turn opens. */
  lastTurnFailed: boolean;
  /** Rises with each answer, cancel and child's end, so that a worker can tell what it has missed. */
  causes: number;
  attempts: number;
  /** Set, perhaps to "", while a cancel stands. */
  cancelReason: string | null;
  /** What ends its pause, beside `dueAt` and an answer. */
  waitsForMessage: boolean;
  waitsForChild: boolean;
  hasChildren: boolean;
  /** An imported copy that would have woken by itself. It is in no queue until an operator acts. */
  isParked: boolean;
  /** While no worker holds it. */
  dueAt: number | null;
  filed: Filing | null;
}

export interface Parent {
  id: string;
  uid: string;
  turn: number;
  /** How many ancestors the child has. */
  depth: number;
}

/** What the session item itself always holds. Times are milliseconds since the Unix epoch. */
export interface SessionHead {
  organizationId: string;
  id: string;
  uid: string;
  /** Rises with every write to the item. Commits swap on it; callers never see it. */
  revision: number;
  runId: string;
  agentType: string;
  /** Expiry is decided from the clock, and never stored. */
  status: Exclude<SessionStatus, "expired">;
  version: number;
  userId: string | null;
  /** The era of its user that it was made in, if they had lately been erased. */
  userEra: number | null;
  pipelineId: string | null;
  createdAt: number;
  updatedAt: number;
  /** The time of its entry in the recency index, when that lies ahead of `updatedAt`. */
  filedAhead?: number | undefined;

  ttlSeconds: number | null;
  expiry: ExpiryMode;
  expiresAt: number | null;
  /** A pause's own TTL, and the life that the session had left when it began. */
  hold: { ttlSeconds: number | null; remainingMs: number | null } | null;
  /** When cleanup next looks at this session. Never later than `expiresAt`. */
  ticketDue: number | null;
  archive: true | null;
  /** It has expired and its archive is begun, so no clock can bring it back. */
  isSealed: true | null;

  lease: { owner: string; seconds: number; expiresAt: number } | null;
  pause: StoredPause | null;
  input: PartsRef | null;
  result: PartsRef | null;
  details: PartsRef | null;
  forkedFrom: { sessionId: string; seq: number | null } | null;
  work: Work | null;
  parent: Parent | null;

  checkpointCount: number;
  /** The newest checkpoint of the empty namespace. */
  latest: { seq: number; step: string; createdAt: number } | null;
  messageCount: number;
  /** The highest `seq` given out, in any namespace. */
  lastSeq: number;
  /** Bytes appended to the checkpoint log so far. Keyframes are spaced by it. */
  logBytes: number;
  /** Rises whenever a checkpoint record is changed or removed, which dates cached ones. */
  epoch: number;
  /** The ranges of checkpoints that were pruned or deleted, to tell them from lost ones. */
  removed: PartsRef | null;
  /** Step results whose `afterSeq` lies in these ranges are forgotten, but not yet deleted. */
  forgottenSteps: Ranges | null;
}

export interface Session extends SessionHead, SessionDetails {}

/** Every value that is stored apart for this session's item. */
export function refsOf(session: SessionHead): (PartsRef | null | undefined)[] {
  const { input, result, details, removed, pause } = session;
  return [input, result, details, removed, pause?.request, pause?.response];
}

/** A draft is a session that is still being filled. No caller can name it, and no list shows it. */
export function draftId(uid: string): string {
  return `~${uid}`;
}

export function needsArchive(session: SessionHead): boolean {
  return session.archive === true && !isDraft(session);
}

export function isDraft({ id, uid }: Pick<SessionHead, "id" | "uid">): boolean {
  return id === draftId(uid);
}
