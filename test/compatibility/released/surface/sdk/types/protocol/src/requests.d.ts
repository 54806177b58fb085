import type { SnapshotDelta } from "./delta/wire.js";
import type { ExpiryMode, KeyScope, SessionStatus, WaitingFor } from "./types.js";
export interface PageQuery {
    limit?: number;
    cursor?: string;
}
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
    ttlSeconds?: number | null;
    expiry?: ExpiryMode;
    archive?: boolean;
    lease?: LeaseRequest;
    ifExists?: "return" | "error";
    start?: string;
}
export interface ListSessionsQuery extends PageQuery {
    sort?: "updatedAt" | "createdAt";
    status?: SessionStatus;
    agentType?: string;
    userId?: string;
    pipelineId?: string;
    metadata?: Record<string, string>;
    stalled?: boolean;
    awaitingResponse?: boolean;
    waitingFor?: WaitingFor;
}
export interface UpdateSessionRequest<Opaque = unknown> extends Fenced {
    title?: string | null;
    metadata?: Opaque;
    ttlSeconds?: number | null;
    expiry?: ExpiryMode;
    archive?: boolean;
}
export interface DeleteSessionQuery extends Fenced {
    keepSettings?: boolean;
}
export interface TransitionRequest extends Fenced {
    expectedVersion?: number | "any";
}
export interface PauseRequest<Opaque = unknown> extends TransitionRequest {
    reason?: string;
    request?: Opaque;
    ttlSeconds?: number | null;
}
export interface ResumeRequest<Opaque = unknown> extends TransitionRequest {
    lease?: LeaseRequest;
    force?: boolean;
    retryFailed?: boolean;
    pauseId?: string;
    response?: Opaque;
}
export interface CompleteRequest<Opaque = unknown> extends TransitionRequest {
    result?: Opaque;
}
export interface FailRequest<Opaque = unknown> extends TransitionRequest {
    error: Opaque;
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
    namespace?: string;
    key?: string;
    parentSeq?: number | null;
    needsParent?: boolean;
    stepsBefore?: StepWrite<Opaque>[];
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
    resetSteps?: boolean;
}
export interface ForkRequest<Opaque = unknown> extends Partial<CreateSessionRequest<Opaque>>, Fenced {
    seq?: number;
}
export interface PruneRequest extends Fenced {
    keepLast: number;
    keepTagged?: boolean;
    keepTitle?: boolean;
    keepEvents?: boolean;
}
export interface AppendEventsRequest<Opaque = unknown> extends Fenced {
    events: {
        type: string;
        data?: Opaque;
    }[];
}
export interface ListEventsQuery extends PageQuery {
    after?: number;
    type?: string;
}
export interface StepWrite<Opaque = unknown> {
    key: string;
    value: Opaque;
    metadata?: Opaque;
    overwrite?: boolean;
    takesMessages?: number;
}
export interface RecordStepsRequest<Opaque = unknown> extends Fenced {
    steps: StepWrite<Opaque>[];
}
export interface PrefixQuery extends PageQuery {
    prefix?: string;
}
export interface StepQuery extends PrefixQuery {
    from?: string;
    to?: string;
}
