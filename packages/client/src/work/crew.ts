// What a long-lived worker and a handler share: their agents, and how they claim and run a session.

import type { ClaimRequest } from "@belay/protocol";
import type { RequestOptions } from "../api/transport.ts";
import { isBelayError } from "../errors.ts";
import { FUNCTION, POSITIVE, type Rules } from "../replay/options.ts";
import { DEFAULT_LEASE_SECONDS, randomOwner, thisMoment } from "../run/lease.ts";
import type { WorkClient } from "./client.ts";
import { type AgentDefinition, byName, implementationOf } from "./define.ts";
import { type Claim, takeTurn } from "./take-turn.ts";
import type { TurnWorker } from "./turn-worker.ts";

export interface CrewOptions {
  /** Shown on the leases. Random by default. */
  owner?: string;
  /** By default the longest that any of the agents sets, or 30. */
  leaseSeconds?: number;
  /** Hears of each task or turn that fails, and of what stops the worker. By default it logs. */
  onError?: (
    error: unknown,
    session?: { organizationId: string; id: string; agentType: string },
  ) => void;
}

export const CREW_RULES: Rules<CrewOptions> = {
  owner: null,
  leaseSeconds: POSITIVE,
  onError: FUNCTION,
};

export type Claimed = Omit<Claim, "stopping" | "holders">;

const logError: NonNullable<CrewOptions["onError"]> = (error, session) =>
  console.error(session ? `Belay: ${session.agentType} "${session.id}":` : "Belay:", error);

export class Crew {
  readonly agents: Map<string, AgentDefinition>;
  readonly lease: ClaimRequest["lease"];
  readonly #onError: NonNullable<CrewOptions["onError"]>;
  readonly #holders = new Set<TurnWorker>();

  constructor(agents: readonly AgentDefinition[], options: CrewOptions) {
    this.agents = byName(agents);
    const longest = Math.max(
      ...agents.map((agent) => implementationOf(agent).options.leaseSeconds ?? 0),
    );
    const leaseSeconds = options.leaseSeconds ?? (longest || DEFAULT_LEASE_SECONDS);
    this.lease = { owner: options.owner ?? randomOwner(), seconds: Math.ceil(leaseSeconds) };
    this.#onError = options.onError ?? logError;
  }

  /** Until the first of its leases may lapse. A session that is set aside has none to renew. */
  get leasesLeftMs(): number {
    const leased = [...this.#holders].filter((one) => !one.isSetAside);
    return leased.reduce((least, one) => Math.min(least, one.leaseLeftMs), Infinity);
  }

  async claim(
    belay: WorkClient,
    request: Omit<ClaimRequest, "lease">,
    options?: RequestOptions,
  ): Promise<Claimed[]> {
    const leasedAt = thisMoment();
    const { items } = await belay.exact.turns.claim({ ...request, lease: this.lease }, options);
    return items.map((item) => ({ item, leasedAt, leaseSeconds: this.lease.seconds }));
  }

  /** Never rejects. */
  async run(belay: WorkClient, claimed: Claimed, stopping: AbortSignal): Promise<void> {
    const { organizationId, id, agentType } = claimed.item.session;
    try {
      await takeTurn(belay, this.agents.get(agentType) as AgentDefinition, {
        ...claimed,
        stopping,
        holders: this.#holders,
      });
    } catch (error) {
      if (!isBelayError(error, "cancelled")) this.report(error, { organizationId, id, agentType });
    }
  }

  report(...what: Parameters<NonNullable<CrewOptions["onError"]>>): void {
    try {
      this.#onError(...what);
    } catch (error) {
      logError(error);
    }
  }
}
