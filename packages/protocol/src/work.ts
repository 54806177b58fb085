// Sessions that workers run: what they wait for, their messages, and how a worker takes and leaves them.

import type { CreateSessionRequest, Fenced, LeaseRequest, PageQuery } from "./requests.ts";
import type { SessionDetail } from "./types.ts";

export const WHEN_BUSY = ["queue", "reject", "interrupt"] as const;
export type WhenBusy = (typeof WHEN_BUSY)[number];

export const TURN_OUTCOMES = ["completed", "failed", "cancelled"] as const;
export type TurnOutcome = (typeof TURN_OUTCOMES)[number];

/** The reason that a child is cancelled with, when that follows from its parent. */
export const PARENT_CANCELLED = "Its parent was cancelled.";

export interface SessionMessage<Message = unknown> {
  seq: number;
  message: Message;
  createdAt: string;
}

export type ConversationFields<Opaque = unknown> = Pick<
  CreateSessionRequest<Opaque>,
  "agentType" | "title" | "userId" | "pipelineId" | "metadata" | "ttlSeconds" | "expiry" | "archive"
>;

export interface SendMessageRequest<Opaque = unknown> {
  message: Opaque;
  /** What to do while a turn is unfinished. `queue` by default. */
  whenBusy?: WhenBusy;
  /** The conversation to make, if there is none. */
  create?: ConversationFields<Opaque>;
}

export interface ListMessagesQuery extends PageQuery {
  after?: number;
}

export interface CancelRequest {
  reason?: string;
}

/** What a worker has to know of its turn. It reads this again to hear what has happened since. */
export interface TurnState {
  runId: string;
  /** False once an operator has paused it, or it has ended. */
  isActive: boolean;
  kind: "task" | "conversation";
  turn: number;
  /** False between a conversation's turns. */
  isOpen: boolean;
  /** The checkpoint that the turn began from, or 0. */
  baseSeq: number;
  /** Set once the turn or the task is cancelled. */
  cancelled: { reason: string | null } | null;
  /** Rises with each answer, cancel and child's end. */
  causes: number;
  lastMessage: number;
  /** Messages up to this one have started a turn, or were taken by one. */
  takenMessage: number;
  /** The server's time, which timers go by. */
  now: string;
}

export interface ClaimRequest {
  agentTypes: string[];
  lease: LeaseRequest;
  /** 1 by default. */
  max?: number;
  /** How long to wait if nothing is due. */
  waitSeconds?: number;
  /** Only this session, of the caller's organization. */
  sessionId?: string;
}

export interface ClaimedSession {
  organizationId: string;
  session: SessionDetail;
  turn: TurnState;
}

export interface WaitFor {
  until?: string;
  nextMessage?: boolean;
  child?: boolean;
}

export interface ReleaseRequest<Opaque = unknown> extends Required<Fenced> {
  /** As the worker last read it. If there have been more, the session stays due. */
  causes: number;
  /** The first of these, or an answer, makes it due. Without this it is due at once. */
  waitFor?: WaitFor;
  /** Asks a person, as a pause does. */
  request?: Opaque;
  reason?: string;
  /** In place of `request`: goes on asking this pause's. */
  pauseId?: string;
  /** No answer is taken from this time on. */
  answerBy?: string;
  /** Lets the session's own user answer. */
  by?: "user";
  ttlSeconds?: number | null;
}

export interface EndTurnRequest<Opaque = unknown> extends Required<Fenced> {
  turn: number;
  outcome: TurnOutcome;
  /** An object with a `message`. */
  error?: Opaque;
}

export interface StartChildRequest<Opaque = unknown> extends Required<Fenced> {
  id: string;
  agentType: string;
  input?: Opaque;
}

export interface Child {
  id: string;
  /** When it last completed, failed, expired or was deleted. */
  endedAt: string | null;
}
