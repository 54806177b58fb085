// All that a user's token can do. `Tenant.user` keeps each operation to that user's sessions;
// these narrow what it takes and what it gives.

import { BelayError, type ConversationFields, type RawJson, turnOfStream } from "@belay/protocol";
import type { UserGrant } from "../../items/user.ts";
import type { Tenant } from "../../writing/context.ts";
import type { Idempotency } from "../../writing/receipts.ts";
import { getConversation } from "../checkpoints/read.ts";
import { cancelSession } from "../sessions/cancel.ts";
import { createSession } from "../sessions/create.ts";
import { deleteSession } from "../sessions/delete.ts";
import { isGone } from "../sessions/gone.ts";
import { listSessions } from "../sessions/list.ts";
import { respond, updateSession } from "../sessions/transitions.ts";
import { getSession } from "../sessions/view.ts";
import { readStream } from "../streams/read.ts";
import { listMessages, sendMessage } from "../work/messages.ts";
import { detailForUser, sessionForUser } from "./view.ts";

export interface UserTenant extends Tenant {
  user: UserGrant;
}

type ForUser<Operation> = Operation extends (tenant: Tenant, ...rest: infer Rest) => infer Result
  ? (tenant: UserTenant, ...rest: Rest) => Result
  : never;

interface UserOperations {
  createSession: ForUser<typeof createSession>;
  getSession: ForUser<typeof getSession>;
  listSessions: ForUser<typeof listSessions>;
  updateSession: ForUser<typeof updateSession>;
  deleteSession: ForUser<typeof deleteSession>;
  cancelSession: ForUser<typeof cancelSession>;
  respond: ForUser<typeof respond>;
  sendMessage: ForUser<typeof sendMessage>;
  listMessages: ForUser<typeof listMessages>;
  getConversation: ForUser<typeof getConversation>;
  readStream: ForUser<typeof readStream>;
}

const LIST_PARAMETERS = [
  ...["sort", "status", "agentType", "userId", "pipelineId", "awaitingResponse", "waitingFor"],
  ...["limit", "cursor"],
];

function forbidden(what: string): BelayError {
  return new BelayError("forbidden", `A user's token ${what}.`);
}

/** Names what is allowed, so that a field which is added later is closed. */
function requireOnly(request: object, allowed: string[], within = ""): void {
  const paths = Object.entries(request)
    .filter(([name, value]) => value !== undefined && !allowed.includes(name))
    .map(([name]) => within + name);
  if (paths.length === 0) return;
  const errors = paths.map((path) => ({ path, message: "cannot be sent with a user's token" }));
  const detail = `A user's token cannot send ${paths.join(", ")}. Leave it out, or use a key.`;
  throw new BelayError("forbidden", detail, { errors });
}

function requireOwnUserId({ user }: UserTenant, { userId }: ConversationFields<RawJson>): void {
  if (userId !== undefined && userId !== user.userId) throw forbidden("acts only as its own user");
}

function refusalToStart(
  { user }: UserTenant,
  agentType: string,
  id: string | undefined,
): BelayError | undefined {
  if (!user.agentTypes.includes(agentType))
    return forbidden(`starts only the agentTypes that it names, and "${agentType}" is not one`);
  if (user.sessionId !== undefined && id !== user.sessionId)
    return forbidden("that names a session can start no other");
  return undefined;
}

/** A user can neither use up another caller's key nor be answered from its receipt. */
function own({ user }: UserTenant, idempotency: Idempotency | undefined): Idempotency | undefined {
  // No header can hold a line break.
  return idempotency && { ...idempotency, key: `${user.userId}\n${idempotency.key}` };
}

export const USER_OPERATIONS: { [Name in keyof UserOperations]: UserOperations[Name] } = {
  async createSession(tenant, request, idempotency) {
    requireOnly(request, ["agentType", "id", "title", "userId", "start", "ifExists"]);
    requireOwnUserId(tenant, request);
    if (request.start !== "onMessage")
      throw forbidden('starts only conversations. Send start: "onMessage"');
    const refusal = refusalToStart(tenant, request.agentType, request.id);
    if (refusal) throw refusal;
    const fields = { ...request, userId: tenant.user.userId };
    const { session, isNew } = await createSession(tenant, fields, own(tenant, idempotency));
    return { session: sessionForUser(session), isNew };
  },

  getSession: (tenant, id, withValues) => getSession(tenant, id, withValues).then(detailForUser),

  async listSessions(tenant, query) {
    // A filter on a hidden field would tell what it holds.
    requireOnly(query, LIST_PARAMETERS);
    const { userId = tenant.user.userId } = query;
    const { items, nextCursor } = await listSessions(tenant, { ...query, userId });
    return { items: items.map(sessionForUser), nextCursor };
  },

  async updateSession(tenant, id, request, idempotency) {
    requireOnly(request, ["title"]);
    return sessionForUser(await updateSession(tenant, id, request, own(tenant, idempotency)));
  },

  async deleteSession(tenant, id, query, idempotency) {
    requireOnly(query, []);
    return deleteSession(tenant, id, query, own(tenant, idempotency));
  },

  async cancelSession(tenant, id, request, idempotency) {
    requireOnly(request, ["reason"]);
    return sessionForUser(await cancelSession(tenant, id, request, own(tenant, idempotency)));
  },

  async respond(tenant, id, request, idempotency) {
    requireOnly(request, ["pauseId", "response"]);
    return sessionForUser(await respond(tenant, id, request, own(tenant, idempotency)));
  },

  async sendMessage(tenant, id, request, idempotency) {
    requireOnly(request, ["message", "whenBusy", "create"]);
    const key = own(tenant, idempotency);
    if (!request.create) return sendMessage(tenant, id, request, key);
    requireOnly(request.create, ["agentType", "title", "userId"], "create.");
    requireOwnUserId(tenant, request.create);
    const create = { ...request.create, userId: tenant.user.userId };
    const refusal = refusalToStart(tenant, create.agentType, id);
    if (!refusal) return sendMessage(tenant, id, { ...request, create }, key);
    // The SDK always sends `create`, and a conversation that exists needs no right to start one.
    return sendMessage(tenant, id, { ...request, create: undefined }, key).catch(
      (error: unknown) => {
        throw isGone(error) ? refusal : error;
      },
    );
  },

  listMessages,

  async getConversation(tenant, ref, last) {
    if (ref.seq !== "latest" || ref.namespace)
      throw forbidden('reads only the "latest" conversation, of the empty namespace');
    return getConversation(tenant, ref, last);
  },

  async readStream(tenant, id, name, ...rest) {
    if (turnOfStream(name) === undefined)
      throw forbidden("reads only the streams of turns, turn-<n>");
    return readStream(tenant, id, name, ...rest);
  },
};
