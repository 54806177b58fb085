export type Json = null | boolean | number | string | Json[] | JsonObject;
export interface JsonObject {
    [key: string]: Json;
}
export declare const SESSION_STATUSES: readonly ["active", "paused", "completed", "failed", "expired"];
export type SessionStatus = (typeof SESSION_STATUSES)[number];
export declare const EXPIRY_MODES: readonly ["sliding", "fixed"];
export type ExpiryMode = (typeof EXPIRY_MODES)[number];
export declare const KEY_SCOPES: readonly ["write", "read"];
export type KeyScope = (typeof KEY_SCOPES)[number];
export interface Page<Item> {
    items: Item[];
    nextCursor: string | null;
}
export interface Pause {
    id: string;
    reason: string | null;
    awaitingResponse: boolean;
    respondedAt: string | null;
    answerBy?: string;
    by?: "user";
}
export declare const WAITING_FOR: readonly ["worker", "message", "time", "response", "child"];
export type WaitingFor = (typeof WAITING_FOR)[number];
export interface WorkSummary {
    waitingFor: WaitingFor | null;
    dueAt: string | null;
    turn: number;
    attempts: number;
    lastTurnFailed?: true;
}
export interface AgentSession {
    id: string;
    uid: string;
    runId: string;
    organizationId: string;
    agentType: string;
    status: SessionStatus;
    version: number;
    title: string | null;
    userId: string | null;
    pipelineId: string | null;
    metadata: JsonObject;
    checkpointCount: number;
    messageCount: number;
    latestCheckpoint: {
        seq: number;
        step: string;
        createdAt: string;
    } | null;
    ttlSeconds: number | null;
    expiry: ExpiryMode;
    archive: boolean;
    expiresAt: string | null;
    createdAt: string;
    updatedAt: string;
    lease: {
        owner: string;
        expiresAt: string;
    } | null;
    pause: Pause | null;
    error: ({
        message: string;
    } & JsonObject) | null;
    forkedFrom: {
        sessionId: string;
        seq: number | null;
    } | null;
    work: WorkSummary | null;
    parentId: string | null;
}
export interface SessionDetail<Input = unknown, Result = unknown> extends AgentSession {
    input?: Input | null;
    result?: Result | null;
    pause: (Pause & {
        request?: unknown;
        response?: unknown;
    }) | null;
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
    sizeBytes: number;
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
    keptSteps?: string[];
    isCancelled?: true;
}
export interface ResumedSession<State = unknown, Message = unknown> {
    session: SessionDetail;
    checkpoint: CheckpointDetail<State, Message> | null;
}
export interface ApiKey {
    id: string;
    organizationId: string;
    scope: KeyScope;
    name: string | null;
    expiresAt: string | null;
    createdAt: string;
}
export interface CreatedApiKey extends ApiKey {
    key: string;
}
export interface Identity {
    organizationId: string | null;
    scope: KeyScope | "admin";
}
export interface CleanupReport {
    sessionsDeleted: number;
    itemsDeleted: number;
    archiveFailures?: number;
    done: boolean;
}
export interface CleanupStatus {
    lastRun: (CleanupReport & {
        endedAt: string;
        intervalSeconds: number;
    }) | null;
    oldestDueAt: string | null;
    now: string;
}
export interface SessionEvent<Data = unknown> {
    seq: number;
    type: string;
    data: Data;
    keyId: string | null;
    createdAt: string;
}
export interface StepResult<Value = unknown> {
    key: string;
    value: Value;
    metadata?: JsonObject;
    afterSeq: number;
    createdAt: string;
}
export interface StepOutline extends Omit<StepResult, "value"> {
    sizeBytes: number;
    preview: string | null;
}
export interface PatchOperation {
    op: "add" | "remove" | "replace";
    path: string;
    value?: unknown;
}
export interface PruneReport {
    deleted: number;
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
    receivedBytes: number;
    expiresAt: string;
}
