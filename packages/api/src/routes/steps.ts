import { LIMITS } from "@belay/protocol";
import * as z from "zod";
import { Reply } from "../http/reply.ts";
import { type Route, route } from "../route.ts";
import * as field from "../schemas/fields.ts";
import { stepFields, steps } from "../schemas/steps.ts";

const oneStep = {
  path: "/v1/sessions/{id}/steps/{key}",
  params: z.object({ id: field.id, key: field.pathKey }),
};

function keyFilters(): Record<"prefix" | "from" | "to", z.ZodOptional<typeof field.keyText>> {
  return {
    prefix: field.keyText.optional(),
    from: field.keyText.optional().describe("The least key to list. Not with `prefix`."),
    to: field.keyText.optional().describe("The greatest key to list. Not with `prefix`."),
  };
}

export const STEP_ROUTES: Route[] = [
  route({
    ...oneStep,
    operationId: "recordStep",
    method: "PUT",
    summary: "Record a finished step; the first write wins",
    access: "write",
    body: () => z.strictObject({ ...stepFields, runId: field.runId }),
    responses: [
      [201, "StepResult"],
      [200, "StepResult", "It was recorded already. This is the stored value."],
    ],
    async handle({ store, params: { id, key }, body: { runId, ...step }, idempotency }) {
      const { items, anyNew } = await store.recordSteps(
        id,
        { steps: [{ key, ...step }], runId },
        idempotency,
      );
      return new Reply(anyNew ? 201 : 200, items[0]);
    },
  }),
  route({
    ...field.sessionAction,
    operationId: "recordSteps",
    path: "/v1/sessions/{id}/steps",
    summary: "Record several steps, all or none",
    body: () => z.strictObject({ steps, runId: field.runId }),
    responses: [
      [201, "Steps"],
      [200, "Steps", "All were recorded already."],
    ],
    async handle({ store, params, body, idempotency }) {
      const { anyNew, ...recorded } = await store.recordSteps(params.id, body, idempotency);
      return new Reply(anyNew ? 201 : 200, recorded);
    },
  }),
  route({
    operationId: "listSteps",
    method: "GET",
    path: "/v1/sessions/{id}/steps",
    summary: "List step results in key order",
    access: "read",
    params: field.sessionPath,
    query: () => z.strictObject({ ...keyFilters(), ...field.pageQuery }),
    responses: [[200, "StepPage"]],
    handle: ({ store, params, query }) => store.listSteps(params.id, query),
  }),
  route({
    operationId: "listStepOutlines",
    method: "GET",
    path: "/v1/sessions/{id}/step-outlines",
    summary: "List steps in key order, with only the start of each value",
    access: "read",
    params: field.sessionPath,
    query: () =>
      z.strictObject({
        ...keyFilters(),
        ...field.pageQuery,
        limit: field
          .inUrl(field.whole(1, LIMITS.outlinePageItems))
          .optional()
          .describe(`${LIMITS.outlinePageItems} by default.`),
      }),
    responses: [[200, "StepOutlinePage"]],
    handle: ({ store, params, query }) => store.listStepOutlines(params.id, query),
  }),
  route({
    ...oneStep,
    operationId: "getStep",
    method: "GET",
    summary: "Read a step's result",
    access: "read",
    responses: [[200, "StepResult"]],
    handle: ({ store, params }) => store.getStep(params.id, params.key),
  }),
  route({
    ...oneStep,
    operationId: "deleteStep",
    method: "DELETE",
    summary: "Forget a step's result",
    access: "write",
    query: () => z.strictObject({ runId: field.runId }),
    responses: [[200, "DeletedKey"]],
    handle: ({ store, params, query, idempotency }) =>
      store.deleteStep(params.id, { key: params.key, ...query }, idempotency),
  }),
];
