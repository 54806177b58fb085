import { BelayError, isBelayError } from "../errors.ts";
import type { SessionHandle } from "../handle/handle.ts";
import { sleep } from "../waiting.ts";

export const DEFAULT_LEASE_SECONDS = 30;

export function randomOwner(): string {
  return `worker-${crypto.randomUUID().slice(0, 8)}`;
}

/** Whether a refusal means that the session is no longer this worker's. */
export function meansLeaseLost(error: unknown): error is BelayError {
  return isBelayError(
    error,
    "run_superseded",
    "version_conflict",
    "session_not_active",
    "invalid_transition",
    "session_expired",
    "not_found",
  );
}

export function leaseLost(sessionId: string, why: string, cause?: unknown): BelayError {
  return new BelayError("lease_lost", `This worker has lost the run "${sessionId}". ${why}`, {
    sessionId,
    cause,
  });
}

/** Two clocks: the steady one stands still while a machine sleeps, and the other can be set back. */
export type Moment = [steady: number, wall: number];

export function thisMoment(): Moment {
  return [performance.now(), Date.now()];
}

function msSince([steady, wall]: Moment): number {
  return Math.max(performance.now() - steady, Date.now() - wall);
}

/** The share of a lease that is relied on, which leaves a step time to get going. */
const TRUSTED = 0.9;

export interface Holder {
  readonly signal: AbortSignal;
  /** Whether giving up would lose work that is under way. */
  hasWork(): boolean;
  onLost(error: BelayError): void;
}

/** Renews a lease until its holder's signal aborts. A late renewal counts if the server takes it. */
export class Lease {
  readonly #handle: SessionHandle;
  readonly #holder: Holder;
  readonly #leaseMs: number;
  readonly #intervalMs: number;
  #renewedAt: Moment;
  #renewing: Promise<void> | undefined;

  constructor(handle: SessionHandle, seconds: number, since: Moment, holder: Holder) {
    this.#handle = handle;
    this.#holder = holder;
    this.#leaseMs = seconds * 1000;
    this.#intervalMs = Math.min(seconds, handle.session.ttlSeconds ?? Infinity) * (1000 / 3);
    this.#renewedAt = since;
    this.#keep().catch(() => {});
  }

  /** How much longer it is relied on without a renewal. */
  get leftMs(): number {
    return TRUSTED * this.#leaseMs - msSince(this.#renewedAt);
  }

  /** Resolves once the server has renewed it, and rejects once the holder's signal aborts. */
  renew(): Promise<void> {
    this.#renewing ??= this.#untilRenewed().finally(() => {
      this.#renewing = undefined;
    });
    return this.#renewing;
  }

  async #keep(): Promise<never> {
    for (;;) {
      const leftMs = this.#intervalMs - msSince(this.#renewedAt);
      await (leftMs > 0 ? sleep(leftMs, this.#holder.signal) : this.renew());
    }
  }

  async #untilRenewed(): Promise<void> {
    const { signal, hasWork, onLost } = this.#holder;
    const { id } = this.#handle;
    for (; ; await sleep(Math.min(this.#intervalMs / 4, 2500), signal)) {
      const sentAt = thisMoment();
      const hadLapsed = msSince(this.#renewedAt) >= this.#leaseMs;
      try {
        await this.#handle.heartbeat({ signal, maxRetries: 0, timeoutMs: this.#leaseMs / 2 });
        this.#renewedAt = sentAt;
        return;
      } catch (error) {
        signal.throwIfAborted();
        if (meansLeaseLost(error)) onLost(leaseLost(id, error.message, error));
        else if (isBelayError(error, "unauthenticated", "forbidden")) onLost(error);
        // With nothing to lose, a worker that is cut off need not wait for the server's word.
        else if (hadLapsed && !hasWork())
          onLost(leaseLost(id, "Its lease could not be renewed in time.", error));
      }
    }
  }
}
