import type { AgentSession, ListSessionsQuery, SessionDetail, SessionStatus } from "@belay/client";
import { type Exact, SESSION_STATUSES, WAITING_FOR } from "@belay/protocol";
import type { Command } from "commander";
import { connect } from "../../client/connect.ts";
import { type ClientOptions, clientCommand } from "../../client/define.ts";
import { type ListOptions, printList, withListOptions } from "../../client/lists.ts";
import { keyAndValue, oneOf } from "../../option-values.ts";
import type { Colour } from "../../terminal/colour.ts";
import { type Column, fields, time } from "../../terminal/layout.ts";
import { print } from "../../terminal/print.ts";

const STATUS_COLOURS: Record<SessionStatus, Colour> = {
  active: "cyan",
  paused: "yellow",
  completed: "green",
  failed: "red",
  expired: "dim",
};

/** What a session waits for. One that no worker runs can wait only for a person. */
function waitOf({ work, pause }: Exact<AgentSession>): string | null {
  return work?.waitingFor ?? (pause?.awaitingResponse ? "response" : null);
}

const COLUMNS: Column<Exact<AgentSession>>[] = [
  { heading: "ID", cell: ({ id }) => id },
  { heading: "STATUS", cell: ({ status }) => status, colour: (row) => STATUS_COLOURS[row.status] },
  { heading: "WAITS FOR", cell: waitOf },
  { heading: "AGENT", cell: ({ agentType }) => agentType },
  { heading: "CHECKPOINTS", cell: ({ checkpointCount }) => checkpointCount },
  { heading: "UPDATED", cell: ({ updatedAt }) => time(updatedAt) },
  { heading: "TITLE", cell: ({ title }) => title },
];

async function list(options: ListOptions & ListSessionsQuery): Promise<void> {
  const api = await connect(options);
  const { status, agentType, userId, pipelineId, metadata, stalled, awaitingResponse } = options;
  const filters = { status, agentType, userId, pipelineId, metadata, stalled, awaitingResponse };
  const query = { ...filters, waitingFor: options.waitingFor, sort: options.sort };
  await printList(options, "session", (page) => api.sessions.list({ ...query, ...page }), COLUMNS);
}

export function describeSession(session: Exact<SessionDetail>): string[] {
  const { latestCheckpoint: latest, lease, pause, forkedFrom, work } = session;
  return fields({
    Id: session.id,
    Status: session.status + (pause?.awaitingResponse ? ", awaiting a response" : ""),
    "Waits for": waitOf(session),
    Due: work?.waitingFor ? time(work.dueAt) : null,
    Turn: work?.turn || null,
    Attempts: work?.attempts || null,
    Title: session.title,
    Agent: session.agentType,
    Organization: session.organizationId,
    User: session.userId,
    Pipeline: session.pipelineId,
    Parent: session.parentId,
    Version: session.version,
    Checkpoints: session.checkpointCount,
    Latest: latest && `${latest.seq} (${latest.step})`,
    Messages: session.messageCount,
    Created: time(session.createdAt),
    Updated: time(session.updatedAt),
    Expires: session.expiresAt ? `${time(session.expiresAt)} (${session.expiry})` : "never",
    Archive: session.archive ? "when it expires" : null,
    Lease: lease && `${lease.owner}, until ${time(lease.expiresAt)}`,
    "Forked from": forkedFrom && `${forkedFrom.sessionId}, checkpoint ${forkedFrom.seq ?? "none"}`,
    Pause: pause?.id,
    Reason: pause?.reason,
    Request: pause?.request,
    Response: pause?.response,
    Metadata: session.metadata.members().size > 0 ? session.metadata : null,
    Input: session.input,
    Result: session.result,
    Error: session.error,
  });
}

async function show(id: string, options: ClientOptions): Promise<void> {
  const session = await (await connect(options)).sessions.get(id);
  print(options, session, () => describeSession(session));
}

export function addReadCommands(sessions: Command): void {
  withListOptions(
    clientCommand(sessions, "list", "List sessions, most recently updated first.", [
      "belay sessions list --status failed",
      "belay sessions list --metadata team=billing --all --json",
    ]),
  )
    .option("--status <status>", SESSION_STATUSES.join(", "), oneOf(SESSION_STATUSES))
    .option("--agent-type <type>", "only this type of agent")
    .option("--user-id <id>", "only this user's")
    .option("--pipeline-id <id>", "only this pipeline's")
    .option("--metadata <key=value>", "only with this metadata; repeatable", keyAndValue)
    .option("--stalled", "only active ones whose lease has lapsed")
    .option("--awaiting-response", "only those that wait for a person")
    .option("--waiting-for <what>", WAITING_FOR.join(", "), oneOf(WAITING_FOR))
    .option("--sort <field>", "updatedAt or createdAt", oneOf(["updatedAt", "createdAt"]))
    .action(list);

  clientCommand(sessions, "show <session>", "Show a session with its input and result.", [
    "belay sessions show order-7",
  ])
    .alias("get")
    .action(show);
}
