import { checkOptions, FUNCTION, POSITIVE } from "../replay/options.ts";
import { after } from "../waiting.ts";
import type { WorkClient } from "./client.ts";
import { CREW_RULES, Crew, type CrewOptions } from "./crew.ts";
import type { AgentDefinition } from "./define.ts";
import { flawInCall, secretBytes } from "./signature.ts";

const DEFAULT_BUDGET_SECONDS = 60;
/** The share of the budget in which steps start. The rest is for the last of them to finish. */
const STARTING_SHARE = 0.8;

export interface HandlerOptions extends CrewOptions {
  /** From setting the endpoint. Any of several will do, while one is being replaced. */
  secret: string | readonly string[] | undefined;
  /** How long one call may take. No step starts in the last fifth of it. 60 by default. */
  budgetSeconds?: number;
  /** The platform's way to go on after an answer. With it, the handler answers first. */
  waitUntil?: (work: Promise<unknown>) => void;
}

interface Due {
  organizationId: string;
  sessionId: string;
  agentType: string;
}

function problem(status: number, detail: string): Response {
  return Response.json(
    { status, detail },
    { status, headers: { "content-type": "application/problem+json" } },
  );
}

function dueIn(body: string): Due | undefined {
  try {
    const due = JSON.parse(body) as Due;
    return [due.organizationId, due.sessionId, due.agentType].every(
      (one) => typeof one === "string",
    )
      ? due
      : undefined;
  } catch {
    return undefined;
  }
}

export function handler(
  belay: WorkClient,
  agents: readonly AgentDefinition[],
  options: HandlerOptions,
): (request: Request) => Promise<Response> {
  checkOptions("belay.handler", options, {
    ...CREW_RULES,
    secret: null,
    budgetSeconds: POSITIVE,
    waitUntil: FUNCTION,
  });
  const { waitUntil } = options;
  const budgetSeconds = options.budgetSeconds ?? DEFAULT_BUDGET_SECONDS;
  // An empty list is refused as a missing secret is.
  const [first, ...others] = [options.secret].flat();
  const secrets = [first, ...others].map(secretBytes);
  const crew = new Crew(agents, options);

  /** Gives how many times it claimed the session, which is due again if more messages wait. */
  async function runWhileDue({ organizationId, sessionId, agentType }: Due): Promise<number> {
    const tenant = belay.forOrganization(organizationId);
    const stopping = new AbortController();
    const cancel = after(budgetSeconds * STARTING_SHARE * 1000, () => stopping.abort());
    try {
      let claims = 0;
      for (; !stopping.signal.aborted; claims++) {
        const [claimed] = await crew.claim(tenant, { agentTypes: [agentType], sessionId });
        if (!claimed) break;
        await crew.run(tenant, claimed, stopping.signal);
      }
      return claims;
    } finally {
      cancel();
    }
  }

  return async (request) => {
    if (request.method !== "POST") return problem(405, "Belay calls with POST.");
    const body = await request.text();
    const flaw = await flawInCall(request.headers, body, secrets);
    if (flaw) return problem(401, flaw);
    const due = dueIn(body);
    if (!due) return problem(400, "The body must have organizationId, sessionId and agentType.");
    if (!crew.agents.has(due.agentType))
      return problem(404, `This handler has no agent "${due.agentType}".`);

    const running = runWhileDue(due).catch((error: unknown) => {
      crew.report(error, {
        organizationId: due.organizationId,
        id: due.sessionId,
        agentType: due.agentType,
      });
      return undefined;
    });
    if (waitUntil) {
      waitUntil(running);
      return Response.json({ accepted: true }, { status: 202 });
    }
    const claims = await running;
    return claims === undefined
      ? problem(502, "The session could not be claimed.")
      : Response.json({ claims });
  };
}
