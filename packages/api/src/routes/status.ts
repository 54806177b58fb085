import * as z from "zod";
import { type Route, route } from "../route.ts";
import * as field from "../schemas/fields.ts";
import { optional, optionalRaw, sessionAction } from "../schemas/fields.ts";
import { stepsBeside } from "../schemas/steps.ts";

const guards = { expectedVersion: optional(field.expectedVersion), runId: field.runId };

export const STATUS_ROUTES: Route[] = [
  route({
    ...sessionAction,
    operationId: "pauseSession",
    path: "/v1/sessions/{id}/pause",
    summary: "Pause an active session",
    body: () =>
      z.strictObject({
        reason: optional(field.prose),
        request: optionalRaw(field.opaque).describe(
          "Any JSON but `null`. It makes the pause wait for a response.",
        ),
        ttlSeconds: field.ttlSeconds.describe("Holds until the next resume."),
        ...guards,
      }),
    responses: [[200, "AgentSession"]],
    handle: ({ store, params, body, idempotency }) =>
      store.pauseSession(params.id, body, idempotency),
  }),
  route({
    ...sessionAction,
    operationId: "resumeSession",
    path: "/v1/sessions/{id}/resume",
    summary: "Take a session over, and get its latest checkpoint",
    body: () =>
      z
        .strictObject({
          lease: optional(field.lease).describe("Claims the run."),
          force: optional(z.boolean()).describe("Take the run although its lease holds."),
          retryFailed: optional(z.boolean()),
          pauseId: optional(field.pauseId),
          response: field.opaque.optional().describe("With `pauseId`, this counts as a respond."),
          ...guards,
        })
        // A client that writes null for what it leaves out sends both as null.
        .transform((body) =>
          body.pauseId === undefined && body.response?.kind === "null"
            ? { ...body, response: undefined }
            : body,
        )
        .refine((body) => body.pauseId !== undefined || body.response === undefined, {
          path: ["pauseId"],
          error: "is required with a response",
        }),
    responses: [[200, "ResumedSession"]],
    handle: ({ store, params, body, idempotency }) =>
      store.resumeSession(params.id, body, idempotency),
  }),
  route({
    ...sessionAction,
    operationId: "completeSession",
    path: "/v1/sessions/{id}/complete",
    summary: "Complete an active or paused session",
    body: () => z.strictObject({ result: field.opaque.optional(), ...guards }),
    responses: [[200, "AgentSession"]],
    handle: ({ store, params, body, idempotency }) =>
      store.completeSession(params.id, body, idempotency),
  }),
  route({
    ...sessionAction,
    operationId: "failSession",
    path: "/v1/sessions/{id}/fail",
    summary: "Fail an active or paused session",
    body: () => z.strictObject({ error: field.errorObject, steps: stepsBeside, ...guards }),
    responses: [[200, "AgentSession"]],
    handle: ({ store, params, body, idempotency }) =>
      store.failSession(params.id, body, idempotency),
  }),
  route({
    ...sessionAction,
    operationId: "heartbeat",
    path: "/v1/sessions/{id}/heartbeat",
    summary: "Renew an active session's lease and sliding expiry",
    body: () => z.strictObject({ runId: field.requiredRunId }),
    responses: [[200, "AgentSession"]],
    handle: ({ store, params, body }) => store.heartbeat(params.id, body),
  }),
  route({
    ...sessionAction,
    operationId: "respond",
    userTokens: "header",
    path: "/v1/sessions/{id}/respond",
    summary: "Answer a pause's request; the first answer stands",
    body: () =>
      z.strictObject({ pauseId: field.pauseId, response: field.opaque, runId: field.runId }),
    responses: [[200, "AgentSession"]],
    handle: ({ store, params, body, idempotency }) => store.respond(params.id, body, idempotency),
  }),
];
