// Giving agents work, and waiting for its result.

import type {
  AgentSession,
  ConversationFields,
  Exact,
  FieldError,
  SessionDetail,
  WhenBusy,
} from "@belay/protocol";
import type { RequestOptions } from "../api/transport.ts";
import { BelayError, errorOfSession, isBelayError } from "../errors.ts";
import { rawOf } from "../json.ts";
import { checkOptions, requireThat, TIME } from "../replay/options.ts";
import { readValue } from "../values/read.ts";
import { valueText } from "../values/write.ts";
import { sleep } from "../waiting.ts";
import type { WorkClient } from "./client.ts";
import { type AgentDefinition, checkedInput, implementationOf } from "./define.ts";

const FIRST_POLL_MS = 25;
const LONGEST_POLL_MS = 1000;
const LARGE_BYTES = 4096;

type SessionFields = Omit<ConversationFields, "agentType">;

export interface EnqueueOptions<Input = unknown> extends SessionFields, RequestOptions {
  /** Generated if left out. A live task with this id is left as it is. */
  id?: string;
  input?: Input;
  /** Now by default. */
  start?: Date | string;
}

/** The session's fields count only if it has to be made. */
export interface SendOptions extends SessionFields, RequestOptions {
  whenBusy?: WhenBusy;
}

const SHARED_RULES = {
  ...{
    title: null,
    userId: null,
    pipelineId: null,
    metadata: null,
    ttlSeconds: null,
    expiry: null,
    archive: null,
  },
  ...{ signal: null, timeoutMs: null, maxRetries: null, idempotencyKey: null },
};

/** Clients with a user's token, which may not set a definition's defaults. Only the server can tell. */
const usersClients = new WeakSet<WorkClient>();

function fieldsFor(agent: AgentDefinition | string, given: SessionFields): ConversationFields {
  const defaults: SessionFields = typeof agent === "string" ? {} : implementationOf(agent).options;
  const {
    title,
    userId,
    pipelineId,
    metadata = defaults.metadata,
    ttlSeconds = defaults.ttlSeconds,
    expiry = defaults.expiry,
    archive = defaults.archive,
  } = given;
  const agentType = typeof agent === "string" ? agent : agent.name;
  return { agentType, title, userId, pipelineId, metadata, ttlSeconds, expiry, archive };
}

export async function enqueue(
  belay: WorkClient,
  agent: AgentDefinition | string,
  options: EnqueueOptions,
): Promise<AgentSession> {
  checkOptions("belay.enqueue", options, { ...SHARED_RULES, id: null, input: null, start: null });
  const { id, input, start = "now" } = options;
  if (start !== "now") requireThat("The option start of belay.enqueue", start, TIME);
  const fields = fieldsFor(agent, options);
  if (typeof agent !== "string") {
    if (agent.kind !== "task")
      throw new BelayError("invalid_request", `"${agent.name}" is a conversation. Use belay.send.`);
    await checkedInput(agent, input ?? null);
  }
  const request = {
    ...fields,
    id,
    input: input === undefined ? undefined : rawOf(valueText(input, "input")),
    start: start === "now" ? start : new Date(start).toISOString(),
    ifExists: "return" as const,
  };
  const session = await belay.sessions.create(request, options);
  if (session.work && session.agentType === fields.agentType) return session;
  throw new BelayError(
    "session_exists",
    `The session "${id}" exists, and is no task of "${fields.agentType}". Use another id.`,
  );
}

export async function send(
  belay: WorkClient,
  agent: AgentDefinition | string,
  id: string,
  message: unknown,
  options: SendOptions,
): Promise<{ seq: number }> {
  checkOptions("belay.send", options, { ...SHARED_RULES, whenBusy: null });
  if (message === undefined)
    throw new BelayError(
      "invalid_request",
      "belay.send needs an agent, a session id and a message.",
    );
  const withDefaults = fieldsFor(agent, options);
  const own = fieldsFor(withDefaults.agentType, options);
  const fields = usersClients.has(belay) ? own : withDefaults;
  const isTask = typeof agent !== "string" && agent.kind === "task";
  // A task's messages are for `run.receive`, and its schema is for its input.
  if (typeof agent !== "string" && !isTask) await checkedInput(agent, message);
  const request = {
    message: rawOf(valueText(message, "message")),
    whenBusy: options.whenBusy,
    create: isTask ? undefined : fields,
  };
  return belay.messages.append(id, request, options).catch((error: unknown) => {
    const isDefault = ({ path }: FieldError): boolean =>
      own[path.slice("create.".length) as keyof ConversationFields] === undefined;
    if (!isBelayError(error, "forbidden") || !error.errors?.every(isDefault)) throw error;
    usersClients.add(belay);
    return belay.messages.append(id, { ...request, create: own }, options);
  });
}

export async function result(
  belay: WorkClient,
  id: string,
  options: RequestOptions,
): Promise<unknown> {
  let isLarge = false;
  for (let waitMs = FIRST_POLL_MS; ; waitMs = Math.min(waitMs * 1.5, LONGEST_POLL_MS)) {
    // A large input is not read again with each look.
    const brief = isLarge ? await belay.exact.sessions.summary(id, options) : undefined;
    const session: Exact<SessionDetail> =
      brief && brief.status !== "completed" ? brief : await belay.exact.sessions.get(id, options);
    isLarge ||= [session.input, session.pause?.request, session.pause?.response].some(
      (value) => (value?.bytes.length ?? 0) > LARGE_BYTES,
    );
    if (session.status === "completed") return readValue(session.result?.text ?? "null");
    if (session.status === "failed") throw errorOfSession(id, session.error.parse() as Error);
    if (session.status === "expired")
      throw new BelayError("session_expired", `The session "${id}" has expired.`, {
        sessionId: id,
      });
    if (
      waitMs === FIRST_POLL_MS &&
      session.work &&
      (await belay.turns.get(id, options)).kind === "conversation"
    )
      throw new BelayError(
        "invalid_request",
        `"${id}" is a conversation, which has no result. Read its latest checkpoint.`,
      );
    await sleep(waitMs, options.signal);
  }
}
