// Request bodies and queries. `Opaque` is the type that stands for a JSON value kept as text.

import type { SnapshotDelta } from "./delta/wire.ts";
import type { ExpiryMode, KeyScope, SessionStatus, WaitingFor } from "./types.ts";

export interface PageQuery {
  limit?: number;
  cursor?: string;
}

/** A write that sends a stale `runId` is refused with `run_superseded`. */
export interface Fenced {
  runId?: string;
}

export interface LeaseRequest {
  owner: string;
  seconds: number;
}

export interface CreateSessionRequest<Opaque = unknown> {
  agentType: string;
  id?: string;
  title?: string;
  userId?: string;
  pipelineId?: string;
  metadata?: Opaque;
  input?: Opaque;
  /** `null` never expires. */
  ttlSeconds?: number | null;
  expiry?: ExpiryMode;
  /** When it expires, its export is stored before it is deleted. The server needs `BELAY_ARCHIVE`. */
  archive?: boolean;
  lease?: LeaseRequest;
  ifExists?: "return" | "error";
  /** Has workers run it: `"now"` or a time starts a task, and `"onMessage"` makes a conversation. */
  start?: string;
}

export interface ListSessionsQuery extends PageQuery {
  sort?: "updatedAt" | "createdAt";
  status?: SessionStatus;
  agentType?: string;
  userId?: string;
  pipelineId?: string;
  metadata?: Record<string, string>;
  /** Active, with a lease that has lapsed. */
  stalled?: boolean;
  awaitingResponse?: boolean;
  waitingFor?: WaitingFor;
}

export interface UpdateSessionRequest<Opaque = unknown> extends Fenced {
  title?: string | null;
  /** Merged by key; `null` removes one. */
  metadata?: Opaque;
  ttlSeconds?: number | null;
  expiry?: ExpiryMode;
  archive?: boolean;
}

export interface DeleteSessionQuery extends Fenced {
  /** Leaves an empty session in its place, with its type, title, owner, metadata and TTL. */
  keepSettings?: boolean;
}

export interface TransitionRequest extends Fenced {
  expectedVersion?: number | "any";
}

export interface PauseRequest<Opaque = unknown> extends TransitionRequest {
  reason?: string;
  /** Makes the pause wait for a response. */
  request?: Opaque;
  /** Holds until the next resume. */
  ttlSeconds?: number | null;
}

export interface ResumeRequest<Opaque = unknown> extends TransitionRequest {
  lease?: LeaseRequest;
  /** Take the run although its lease holds. */
  force?: boolean;
  retryFailed?: boolean;
  pauseId?: string;
  response?: Opaque;
}

export interface CompleteRequest<Opaque = unknown> extends TransitionRequest {
  result?: Opaque;
}

export interface FailRequest<Opaque = unknown> extends TransitionRequest {
  /** An object with a `message`. */
  error: Opaque;
  /** Recorded in the same transaction. */
  steps?: StepWrite<Opaque>[];
}

export interface CheckpointLabels<Opaque = unknown> {
  step?: string;
  tags?: string[];
  description?: string;
  metadata?: Opaque;
  schemaVersion?: number;
}

export interface SaveCheckpointRequest<Opaque = unknown> extends CheckpointLabels<Opaque>, Fenced {
  expectedVersion: number | "any";
  stateSnapshot?: Opaque;
  stateDelta?: SnapshotDelta;
  conversationSnapshot?: Opaque;
  conversationDelta?: SnapshotDelta;
  appendMessages?: Opaque;
  /** A line of history of its own. */
  namespace?: string;
  /** Your own id for it, unique in its namespace. */
  key?: string;
  /** The latest of the namespace by default; `null` for none. */
  parentSeq?: number | null;
  /** Keeps the parent for as long as this one is kept. */
  needsParent?: boolean;
  /** Recorded in the same transaction, as if just before the checkpoint. */
  stepsBefore?: StepWrite<Opaque>[];
  /** Likewise, as if just after it. */
  stepsAfter?: StepWrite<Opaque>[];
}

export interface ListCheckpointsQuery extends PageQuery {
  order?: "asc" | "desc";
  step?: string;
  tag?: string;
  namespace?: string;
  key?: string;
  beforeKey?: string;
}

export interface CreateKeyRequest {
  /** `*` makes a service key, which names the tenant on each call. */
  organizationId: string;
  scope?: KeyScope;
  name?: string;
  expiresAt?: string;
}

export interface RespondRequest<Opaque = unknown> extends Fenced {
  pauseId: string;
  response: Opaque;
}

export interface RewindRequest extends Fenced {
  seq: number;
  expectedVersion: number | "any";
  /** Forget the step results recorded after that checkpoint. */
  resetSteps?: boolean;
}

export interface ForkRequest<Opaque = unknown>
  extends Partial<CreateSessionRequest<Opaque>>,
    Fenced {
  /** The latest by default. */
  seq?: number;
}

export interface PruneRequest extends Fenced {
  /** In each namespace. */
  keepLast: number;
  keepTagged?: boolean;
  /** Keeps a default title, though the message that it quotes is pruned. */
  keepTitle?: boolean;
  /** `false` makes every event's data `null`. */
  keepEvents?: boolean;
}

export interface AppendEventsRequest<Opaque = unknown> extends Fenced {
  events: { type: string; data?: Opaque }[];
}

export interface ListEventsQuery extends PageQuery {
  after?: number;
  type?: string;
}

export interface StepWrite<Opaque = unknown> {
  key: string;
  value: Opaque;
  /** An object of facts about the step. */
  metadata?: Opaque;
  overwrite?: boolean;
  /** The messages up to this `seq` are taken by this step, and start no turn. */
  takesMessages?: number;
}

export interface RecordStepsRequest<Opaque = unknown> extends Fenced {
  steps: StepWrite<Opaque>[];
}

export interface PrefixQuery extends PageQuery {
  prefix?: string;
}

/** Takes a `prefix` or bounds, not both. Bounds are included, and compared as UTF-8 bytes. */
export interface StepQuery extends PrefixQuery {
  from?: string;
  to?: string;
}
