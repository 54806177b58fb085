import { BelayError } from "../errors.js";
import type { SessionHandle } from "../handle/handle.js";
export declare const DEFAULT_LEASE_SECONDS = 30;
export declare function randomOwner(): string;
export declare function meansLeaseLost(error: unknown): error is BelayError;
export declare function leaseLost(sessionId: string, why: string, cause?: unknown): BelayError;
export type Moment = [steady: number, wall: number];
export declare function thisMoment(): Moment;
export interface Holder {
    readonly signal: AbortSignal;
    hasWork(): boolean;
    onLost(error: BelayError): void;
}
export declare class Lease {
    #private;
    constructor(handle: SessionHandle, seconds: number, since: Moment, holder: Holder);
    get leftMs(): number;
    renew(): Promise<void>;
}
