import * as z from "zod";
import { type Route, route } from "../route.ts";
import { label, optional, pageQuery, text } from "../schemas/fields.ts";

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

function isCallable(address: string): boolean {
  if (!URL.canParse(address)) return false;
  const { protocol, hostname, username, password, hash } = new URL(address);
  const isProtected = protocol === "https:" || (protocol === "http:" && LOOPBACK.test(hostname));
  return isProtected && !username && !password && !hash;
}

const oneEndpoint = {
  path: "/v1/admin/endpoints/{agentType}",
  access: "admin",
  params: z.object({ agentType: label }),
} as const;

export const ENDPOINT_ROUTES: Route[] = [
  route({
    ...oneEndpoint,
    operationId: "setEndpoint",
    method: "PUT",
    summary: "Say where to call when a session of an agent type is due",
    body: () =>
      z.strictObject({
        url: text(2048).refine(
          isCallable,
          "must be an https URL, or http to loopback, with no user, password or fragment",
        ),
        rotateSecret: optional(z.boolean()).describe(
          "Gives the URL a new secret. For 24 hours, calls are signed with the one before it too.",
        ),
      }),
    responses: [[200, "EndpointWithSecret"]],
    handle: ({ store, params, body }) => store.setEndpoint(params.agentType, body),
  }),
  route({
    ...oneEndpoint,
    operationId: "getEndpoint",
    method: "GET",
    summary: "Read an endpoint, without its secret",
    responses: [[200, "Endpoint"]],
    handle: ({ store, params }) => store.getEndpoint(params.agentType),
  }),
  route({
    ...oneEndpoint,
    operationId: "deleteEndpoint",
    method: "DELETE",
    summary: "Stop calling; the sessions stay due",
    responses: [[200, "DeletedEndpoint"]],
    handle: ({ store, params }) => store.deleteEndpoint(params.agentType),
  }),
  route({
    operationId: "listEndpoints",
    method: "GET",
    path: "/v1/admin/endpoints",
    summary: "List endpoints, by agent type",
    access: "admin",
    query: () => z.strictObject(pageQuery),
    responses: [[200, "EndpointPage"]],
    handle: ({ store, query }) => store.listEndpoints(query),
  }),
];
