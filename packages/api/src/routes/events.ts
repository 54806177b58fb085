import { LIMITS } from "@belay/protocol";
import * as z from "zod";
import { type Route, route } from "../route.ts";
import * as field from "../schemas/fields.ts";

const eventType = field.text(LIMITS.textCharacters);

const event = z.strictObject({
  type: eventType.refine(
    (type) => !type.startsWith("session."),
    'cannot start with "session.", which Belay keeps for its own',
  ),
  data: field.opaque.optional(),
});

export const EVENT_ROUTES: Route[] = [
  route({
    ...field.sessionAction,
    operationId: "appendEvents",
    path: "/v1/sessions/{id}/events",
    summary: "Append events, all or none, without changing the version",
    body: () => z.strictObject({ events: field.batchOf(event), runId: field.runId }),
    responses: [[201, "Events"]],
    handle: ({ store, params, body, idempotency }) =>
      store.appendEvents(params.id, body, idempotency),
  }),
  route({
    operationId: "listEvents",
    method: "GET",
    path: "/v1/sessions/{id}/events",
    summary: "List events, oldest first",
    access: "read",
    params: field.sessionPath,
    query: () =>
      z.strictObject({
        after: field.afterSeq.optional().describe("Only events past this `seq`."),
        type: eventType.optional(),
        ...field.pageQuery,
      }),
    responses: [[200, "EventPage"]],
    handle: ({ store, params, query }) => store.listEvents(params.id, query),
  }),
];
