import type { CreateSessionRequest, Fenced, LeaseRequest, PageQuery } from "./requests.js";
import type { SessionDetail } from "./types.js";
export declare const WHEN_BUSY: readonly ["queue", "reject", "interrupt"];
export type WhenBusy = (typeof WHEN_BUSY)[number];
export declare const TURN_OUTCOMES: readonly ["completed", "failed", "cancelled"];
export type TurnOutcome = (typeof TURN_OUTCOMES)[number];
export declare const PARENT_CANCELLED = "Its parent was cancelled.";
export interface SessionMessage<Message = unknown> {
    seq: number;
    message: Message;
    createdAt: string;
}
export type ConversationFields<Opaque = unknown> = Pick<CreateSessionRequest<Opaque>, "agentType" | "title" | "userId" | "pipelineId" | "metadata" | "ttlSeconds" | "expiry" | "archive">;
export interface SendMessageRequest<Opaque = unknown> {
    message: Opaque;
    whenBusy?: WhenBusy;
    create?: ConversationFields<Opaque>;
}
export interface ListMessagesQuery extends PageQuery {
    after?: number;
}
export interface CancelRequest {
    reason?: string;
}
export interface TurnState {
    runId: string;
    isActive: boolean;
    kind: "task" | "conversation";
    turn: number;
    isOpen: boolean;
    baseSeq: number;
    cancelled: {
        reason: string | null;
    } | null;
    causes: number;
    lastMessage: number;
    takenMessage: number;
    now: string;
}
export interface ClaimRequest {
    agentTypes: string[];
    lease: LeaseRequest;
    max?: number;
    waitSeconds?: number;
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
    causes: number;
    waitFor?: WaitFor;
    request?: Opaque;
    reason?: string;
    pauseId?: string;
    answerBy?: string;
    by?: "user";
    ttlSeconds?: number | null;
}
export interface EndTurnRequest<Opaque = unknown> extends Required<Fenced> {
    turn: number;
    outcome: TurnOutcome;
    error?: Opaque;
}
export interface StartChildRequest<Opaque = unknown> extends Required<Fenced> {
    id: string;
    agentType: string;
    input?: Opaque;
}
export interface Child {
    id: string;
    endedAt: string | null;
}
