import {
  type ConversationFields,
  LIMITS,
  type RawJson,
  TURN_OUTCOMES,
  WHEN_BUSY,
} from "@belay/protocol";
import * as z from "zod";
import { type Route, route } from "../route.ts";
import * as field from "../schemas/fields.ts";
import { oneOf, optional, optionalRaw, sessionAction } from "../schemas/fields.ts";
import { createFields, creationReply } from "./sessions.ts";

const sessionRead = { method: "GET", access: "read", params: field.sessionPath } as const;
const runId = field.requiredRunId;

function conversationFields(): z.ZodType<ConversationFields<RawJson>> {
  const { agentType, title, userId, pipelineId, metadata, expiry, archive } = createFields;
  const ttlSeconds = field.ttlSeconds.describe("A conversation never expires by default.");
  return z.strictObject({
    agentType,
    title,
    userId,
    pipelineId,
    metadata,
    ttlSeconds,
    expiry,
    archive,
  });
}

export const WORK_ROUTES: Route[] = [
  route({
    ...sessionAction,
    operationId: "sendMessage",
    userTokens: "header",
    path: "/v1/sessions/{id}/messages",
    summary: "Send a message to a session that workers run",
    body: () =>
      z.strictObject({
        message: field.opaque,
        whenBusy: optional(oneOf(WHEN_BUSY)).describe(
          "While a turn is unfinished; `queue` by default.",
        ),
        create: optional(conversationFields()).describe(
          "The conversation to make, if there is none.",
        ),
      }),
    responses: [[201, "SentMessage"]],
    handle: ({ store, params, body, idempotency }) =>
      store.sendMessage(params.id, body, idempotency),
  }),
  route({
    ...sessionRead,
    operationId: "listMessages",
    userTokens: "header",
    path: "/v1/sessions/{id}/messages",
    summary: "List the messages that a session was sent, oldest first",
    query: () =>
      z.strictObject({
        after: field.afterSeq.optional(),
        ...field.pageQuery,
      }),
    responses: [[200, "MessagePage"]],
    handle: ({ store, params, query }) => store.listMessages(params.id, query),
  }),
  route({
    ...sessionAction,
    operationId: "cancelSession",
    userTokens: "header",
    path: "/v1/sessions/{id}/cancel",
    summary: "Fail a run or end a conversation's turn, and cancel its children",
    body: () => z.strictObject({ reason: optional(field.prose) }),
    responses: [[200, "AgentSession"]],
    handle: ({ store, params, body, idempotency }) =>
      store.cancelSession(params.id, body, idempotency),
  }),
  route({
    operationId: "claimWork",
    method: "POST",
    path: "/v1/work/claim",
    summary: "Lease sessions that are due, with tenants taking turns",
    access: "claim",
    body: () =>
      z.strictObject({
        agentTypes: field.batchOf(field.label),
        lease: field.lease,
        max: optional(field.whole(1, LIMITS.claimItems)).describe("1 by default."),
        waitSeconds: optional(z.number().min(0).max(LIMITS.claimWaitSeconds)).describe(
          "How long to wait if nothing is due.",
        ),
        sessionId: optional(field.id).describe("Only this session, with no wait."),
      }),
    responses: [[200, "Claims"]],
    handle: ({ store, body, request, holding }) => {
      const caller = body.waitSeconds ? request.signal : undefined;
      return store.claimWork(body, () => !caller?.aborted && !holding.stopping?.aborted);
    },
  }),
  route({
    ...sessionRead,
    operationId: "getTurn",
    path: "/v1/sessions/{id}/turn",
    summary: "Read what a worker has to know of its turn",
    responses: [[200, "TurnState"]],
    handle: ({ store, params }) => store.getTurn(params.id),
  }),
  route({
    ...sessionAction,
    operationId: "releaseSession",
    path: "/v1/sessions/{id}/release",
    summary: "Give a session up until what it waits for comes, or hand it back",
    body: () =>
      z
        .strictObject({
          runId,
          causes: field.whole(0).describe("As last read. If there have been more, it stays due."),
          waitFor: optional(
            z.strictObject({
              until: optional(field.time),
              nextMessage: optional(z.boolean()),
              child: optional(z.boolean()),
            }),
          ).describe(
            "The first of these, or an answer, makes it due. Without this it is due at once.",
          ),
          request: optionalRaw(field.opaque).describe("Asks a person, as a pause does."),
          reason: optional(field.prose),
          pauseId: optional(field.pauseId).describe(
            "In place of `request`: goes on asking this pause's.",
          ),
          answerBy: optional(field.time).describe(
            "No answer is taken from then on, and it is due.",
          ),
          by: optional(oneOf(["user"])),
          ttlSeconds: field.ttlSeconds.describe("Holds while it waits."),
        })
        .refine(({ request, pauseId }) => !request || !pauseId, {
          path: ["pauseId"],
          error: "cannot be sent with request",
        })
        .refine(({ request, answerBy, by }) => request || !(answerBy || by), {
          path: ["request"],
          error: "is needed with answerBy or by",
        })
        .refine(
          ({ waitFor, request, pauseId }) =>
            waitFor
              ? [...Object.values(waitFor), request, pauseId].some(Boolean)
              : !request && !pauseId,
          {
            path: ["waitFor"],
            error: "must come with a request, and without one must name something to wait for",
          },
        ),
    responses: [[200, "AgentSession"]],
    handle: ({ store, params, body, idempotency }) =>
      store.releaseSession(params.id, body, idempotency),
  }),
  route({
    ...sessionAction,
    operationId: "endTurn",
    path: "/v1/sessions/{id}/end-turn",
    summary: "End a conversation's turn; the next begins from the latest checkpoint",
    body: () =>
      z.strictObject({
        runId,
        turn: field.whole(0),
        outcome: oneOf(TURN_OUTCOMES),
        error: optionalRaw(field.errorObject),
      }),
    responses: [[200, "AgentSession"]],
    handle: ({ store, params, body, idempotency }) => store.endTurn(params.id, body, idempotency),
  }),
  route({
    ...sessionAction,
    operationId: "startChild",
    path: "/v1/sessions/{id}/children",
    summary: "Start a task whose end makes this session due",
    body: () =>
      z.strictObject({
        runId,
        id: field.id,
        agentType: field.label,
        input: field.opaque.optional(),
      }),
    responses: [
      [201, "AgentSession"],
      [200, "AgentSession", "It was started already."],
    ],
    handle: ({ store, params, body }) => store.startChild(params.id, body).then(creationReply),
  }),
  route({
    ...sessionRead,
    operationId: "listChildren",
    path: "/v1/sessions/{id}/children",
    summary: "List the children of the current turn",
    query: () => z.strictObject(field.pageQuery),
    responses: [[200, "ChildPage"]],
    handle: ({ store, params, query }) => store.listChildren(params.id, query),
  }),
];
