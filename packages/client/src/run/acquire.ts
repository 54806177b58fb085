import type { LeaseRequest } from "@belay/protocol";
import { BelayError, isBelayError, orUndefined } from "../errors.ts";
import type { SessionHandle } from "../handle/handle.ts";
import { rawOf } from "../json.ts";
import { valueText } from "../values/write.ts";
import { sleep } from "../waiting.ts";
import { awaitingResponse } from "./approvals.ts";
import type { RunClient } from "./client.ts";
import { type Moment, thisMoment } from "./lease.ts";
import type { RunOptions } from "./options.ts";

/** A holder that finishes frees the run long before its `Retry-After`, so waiting polls. */
const POLL_MS = 500;

export interface Hold {
  handle: SessionHandle;
  resumed: boolean;
  /** No later than when the server began the lease. */
  leasedAt: Moment;
}

export type Acquired = Hold | { handle?: undefined; resultText: string };

/** Takes the session's lease, creating the session if need be, or finds that it is complete. */
export async function acquire(
  belay: RunClient,
  options: RunOptions,
  lease: LeaseRequest,
  mustExist: boolean,
): Promise<Acquired> {
  const { id, agentType, title, userId, pipelineId, metadata, ttlSeconds, expiry } = options;
  const input = options.input === undefined ? undefined : rawOf(valueText(options.input, "input"));
  const { signal, retryFailed } = options;
  const waitForLeaseMs = options.waitForLeaseMs ?? Math.max(60, 2 * lease.seconds) * 1000;
  const giveUpAt = performance.now() + waitForLeaseMs;

  async function tryOnce(): Promise<Acquired> {
    const reading = belay.exact.sessions.get(id, { signal });
    const session = await (mustExist ? reading : orUndefined(reading, "not_found"));
    const leasedAt = thisMoment();
    if (!session || (session.status === "expired" && !mustExist)) {
      const request = {
        id,
        agentType,
        title,
        userId,
        pipelineId,
        metadata,
        input,
        ttlSeconds,
        expiry,
        archive: options.archive,
        lease,
      };
      return { handle: await belay.start(request, { signal }), resumed: false, leasedAt };
    }
    if (session.status === "completed") return { resultText: session.result?.text ?? "null" };
    if (session.status === "failed" && !retryFailed) {
      const cause = session.error.parse() as { message: string };
      const message = `The run "${id}" failed earlier: ${cause.message}. Set retryFailed to run it again.`;
      throw new BelayError("run_failed", message, { sessionId: id, cause });
    }
    if (session.pause?.awaitingResponse) throw awaitingResponse(id, session.pause);
    return {
      handle: await belay.resume(id, { lease, retryFailed }, { signal }),
      resumed: true,
      leasedAt,
    };
  }

  for (;;) {
    try {
      return await tryOnce();
    } catch (error) {
      const fromServer = isBelayError(error) && error.status !== undefined;
      const hasMoved =
        isBelayError(error, "session_exists", "invalid_transition", "awaiting_response") ||
        (!mustExist && isBelayError(error, "session_expired"));
      // Another worker changed the session between the read and the claim.
      if (fromServer && hasMoved) continue;
      const leftMs = giveUpAt - performance.now();
      if (!isBelayError(error, "session_leased") || leftMs <= 0) throw error;
      await sleep(Math.min(leftMs, POLL_MS * (0.5 + Math.random())), signal);
    }
  }
}
