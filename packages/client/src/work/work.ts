import { LIMITS } from "@belay/protocol";
import { isBelayError } from "../errors.ts";
import { checkOptions, SIGNAL } from "../replay/options.ts";
import { sleep, whenAborted } from "../waiting.ts";
import type { WorkClient } from "./client.ts";
import { CREW_RULES, Crew, type CrewOptions } from "./crew.ts";
import type { AgentDefinition } from "./define.ts";

const DEFAULT_CONCURRENCY = 10;
/** A lease is reckoned from when its claim was sent, so the default one outlasts this with no renewal. */
const WAIT_SECONDS = 10;
const RETRY_MS = 1000;
const LOOK_AGAIN_MS = 200;

export interface WorkOptions extends CrewOptions {
  /** How many sessions it runs at once. 10 by default. */
  concurrency?: number;
  /** Stops it: the steps under way finish, and their sessions are handed back. */
  signal?: AbortSignal;
}

/** Claims and runs due sessions until `signal` aborts. It rejects only if it can never claim. */
export async function work(
  belay: WorkClient,
  agents: readonly AgentDefinition[],
  options: WorkOptions,
): Promise<void> {
  checkOptions("belay.work", options, {
    ...CREW_RULES,
    concurrency: [
      "a whole number above 0",
      (value) => Number.isInteger(value) && (value as number) > 0,
    ],
    signal: SIGNAL,
  });
  const { signal } = options;
  const concurrency = options.concurrency ?? DEFAULT_CONCURRENCY;
  const crew = new Crew(agents, options);
  const agentTypes = [...crew.agents.keys()];
  const running = new Map<AbortController, Promise<void>>();
  let onRoom = (): void => {};
  const stopAll = (): void => {
    for (const stopping of running.keys()) stopping.abort();
    onRoom();
  };
  const stopListening = whenAborted(signal, stopAll);

  async function claimSome(): Promise<void> {
    const max = Math.min(concurrency - running.size, LIMITS.claimItems);
    // No claim is open while one of its own leases may have lapsed, as after an outage: it would
    // take that session from itself, and run again a step whose record is still on its way.
    const leftMs = crew.leasesLeftMs;
    if (leftMs <= 0) return sleep(LOOK_AGAIN_MS, signal);
    const waitSeconds = Math.min(WAIT_SECONDS, Math.floor(leftMs / 1000));
    // Each try is timed afresh, so the SDK does not retry.
    const request = { agentTypes, max, waitSeconds };
    const claims = await crew.claim(belay, request, { signal, maxRetries: 0 });
    if (claims.length === 0 && waitSeconds === 0) await sleep(LOOK_AGAIN_MS, signal);
    for (const claimed of claims) {
      const stopping = new AbortController();
      if (signal?.aborted) stopping.abort();
      const done = crew.run(belay, claimed, stopping.signal).then(() => {
        running.delete(stopping);
        onRoom();
      });
      running.set(stopping, done);
    }
  }

  try {
    for (let failures = 0; !signal?.aborted; ) {
      try {
        if (running.size < concurrency) await claimSome();
        else
          await new Promise<void>((resolve) => {
            onRoom = resolve;
          });
        failures = 0;
      } catch (error) {
        if (signal?.aborted) break;
        if (isBelayError(error, "unauthenticated", "forbidden", "invalid_request", "not_found"))
          throw error;
        if (failures++ === 0) crew.report(error);
        const waitMs = Math.min(failures, 5) * RETRY_MS * (0.25 + Math.random() / 2);
        const askedMs = isBelayError(error, "rate_limited")
          ? (error.retryAfterSeconds ?? 0) * 1000
          : 0;
        await sleep(waitMs + askedMs, signal).catch(() => {});
      }
    }
  } finally {
    stopListening();
    stopAll();
    await Promise.all(running.values());
  }
}
