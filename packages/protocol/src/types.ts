export type Json = null | boolean | number | string | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json;
}

export const SESSION_STATUSES = ["active", "paused", "completed", "failed", "expired"] as const;
export type SessionStatus = (typeof SESSION_STATUSES)[number];

export const EXPIRY_MODES = ["sliding", "fixed"] as const;
export type ExpiryMode = (typeof EXPIRY_MODES)[number];

export const KEY_SCOPES = ["write", "read"] as const;
export type KeyScope = (typeof KEY_SCOPES)[number];

export interface Page<Item> {
  items: Item[];
  /** Only `null` means the end: a filtered page may be short, or empty. */
  nextCursor: string | null;
}

export interface Pause {
  id: string;
  reason: string | null;
  awaitingResponse: boolean;
  respondedAt: string | null;
  /** No answer is taken from this time on. */
  answerBy?: string;
  /** Present if the session's own user may answer. */
  by?: "user";
}

export const WAITING_FOR = ["worker", "message", "time", "response", "child"] as const;
export type WaitingFor = (typeof WAITING_FOR)[number];

export interface WorkSummary {
  /** `null` while a worker holds it, once it is finished, and if an operator has paused it. */
  waitingFor: WaitingFor | null;
  dueAt: string | null;
  /** A task's is 1. A conversation's is the `seq` of its message, or 0 before the first. */
  turn: number;
  /** Claims in a row that have recorded nothing. */
  attempts: number;
  /** Present from the failure of a conversation's turn until its next turn opens. */
  lastTurnFailed?: true;
}

export interface AgentSession {
  id: string;
  /** Random for each creation. */
  uid: string;
  /** Random at creation and at each resume. A write that sends a stale one is refused. */
  runId: string;
  organizationId: string;
  agentType: string;
  status: SessionStatus;
  /** The optimistic lock. It rises with each checkpoint and each transition. */
  version: number;
  title: string | null;
  userId: string | null;
  pipelineId: string | null;
  metadata: JsonObject;
  checkpointCount: number;
  messageCount: number;
  latestCheckpoint: { seq: number; step: string; createdAt: string } | null;
  ttlSeconds: number | null;
  expiry: ExpiryMode;
  /** It goes to the archive when it expires. */
  archive: boolean;
  expiresAt: string | null;
  createdAt: string;
  updatedAt: string;
  lease: { owner: string; expiresAt: string } | null;
  pause: Pause | null;
  error: ({ message: string } & JsonObject) | null;
  forkedFrom: { sessionId: string; seq: number | null } | null;
  /** `null` unless workers run it. */
  work: WorkSummary | null;
  /** The session that called it. */
  parentId: string | null;
}

/** A session with its opaque values. An expired one has none. */
export interface SessionDetail<Input = unknown, Result = unknown> extends AgentSession {
  input?: Input | null;
  result?: Result | null;
  pause: (Pause & { request?: unknown; response?: unknown }) | null;
}

export interface SessionCheckpoint {
  seq: number;
  sessionId: string;
  step: string;
  namespace: string;
  key: string | null;
  parentSeq: number | null;
  needsParent: boolean;
  tags: string[];
  description: string | null;
  metadata: JsonObject;
  schemaVersion: number | null;
  messageCount: number;
  /** State plus conversation, as UTF-8. */
  sizeBytes: number;
  /** What this checkpoint's snapshots take in storage. */
  storedBytes: number;
  stateDigest: string;
  conversationDigest: string;
  createdAt: string;
}

export interface CheckpointDetail<State = unknown, Message = unknown> extends SessionCheckpoint {
  stateSnapshot: State | null;
  conversationSnapshot: Message[] | null;
}

export interface SavedCheckpoint {
  session: AgentSession;
  checkpoint: SessionCheckpoint;
  /** The keys of steps that came with it, and were recorded already with a value that stays. */
  keptSteps?: string[];
  /** The turn is cancelled, so its worker should start no more steps. */
  isCancelled?: true;
}

export interface ResumedSession<State = unknown, Message = unknown> {
  session: SessionDetail;
  checkpoint: CheckpointDetail<State, Message> | null;
}

export interface ApiKey {
  id: string;
  /** `*` for a service key. */
  organizationId: string;
  scope: KeyScope;
  name: string | null;
  expiresAt: string | null;
  createdAt: string;
}

export interface CreatedApiKey extends ApiKey {
  /** Shown once. */
  key: string;
}

/** Whom a credential stands for. */
export interface Identity {
  /** `null` for the admin key. */
  organizationId: string | null;
  scope: KeyScope | "admin";
}

export interface CleanupReport {
  sessionsDeleted: number;
  itemsDeleted: number;
  /** Present if the archive could not be written or cleared. The server's log says why. */
  archiveFailures?: number;
  /** Nothing more is due now. */
  done: boolean;
}

export interface CleanupStatus {
  /** The schedule's latest run. One by hand does not count. */
  lastRun: (CleanupReport & { endedAt: string; intervalSeconds: number }) | null;
  /** Since when its oldest work has been due, expired memory records apart. */
  oldestDueAt: string | null;
  /** The server's time. */
  now: string;
}

export interface SessionEvent<Data = unknown> {
  seq: number;
  type: string;
  data: Data;
  /** The key that acted. */
  keyId: string | null;
  createdAt: string;
}

export interface StepResult<Value = unknown> {
  key: string;
  value: Value;
  /** Present if it was recorded with any. A run keeps its order, times and tries here. */
  metadata?: JsonObject;
  /** The highest checkpoint when it was recorded, or 0 before the first. */
  afterSeq: number;
  createdAt: string;
}

/** A step without its value. */
export interface StepOutline extends Omit<StepResult, "value"> {
  sizeBytes: number;
  /** Up to 160 bytes from the start of the value's JSON text. `null` if the value is over 256 KiB. */
  preview: string | null;
}

/** An RFC 6902 operation. */
export interface PatchOperation {
  op: "add" | "remove" | "replace";
  path: string;
  value?: unknown;
}

export interface PruneReport {
  deleted: number;
  /** False if time ran out. Prune again to carry on. */
  done: boolean;
}

export interface VerifyReport {
  ok: boolean;
  checked: number;
  corrupt: number[];
  nextCursor: string | null;
}

export interface SessionImport {
  id: string;
  /** The offset to send next. */
  receivedBytes: number;
  expiresAt: string;
}
