import { BelayError, STREAM_HEADERS as HEADER } from "@belay/protocol";
import * as z from "zod";
import { PlainAnswer, Reply } from "../http/reply.ts";
import { type Route, route } from "../route.ts";
import * as field from "../schemas/fields.ts";
import {
  GUARD_HEADERS,
  positionHeaders,
  producerOf,
  shortText,
  writeOf,
} from "../streams/headers.ts";
import { answerRead } from "../streams/read.ts";

const oneStream = {
  path: "/v1/sessions/{id}/streams/{name}",
  params: z.object({ id: field.id, name: field.id }),
};

const CLOSES = { [HEADER.closed]: "`true` closes the stream, after the body if there is one." };
const POSITION = {
  [HEADER.nextOffset]: "The offset to read on from.",
  [HEADER.closed]: "`true` if nothing will ever follow that offset.",
};

export const STREAM_ROUTES: Route[] = [
  route({
    ...oneStream,
    operationId: "createStream",
    method: "PUT",
    summary: "Create a stream of the body's Content-Type, on the Durable Streams protocol",
    access: "write",
    takesBytes: true,
    headers: CLOSES,
    answerHeaders: POSITION,
    responses: [
      [201, null, "Created."],
      [200, null, "It exists with that type, and the body is ignored."],
    ],
    async handle({ store, params, bytes, request, idempotency }) {
      const write = { ...writeOf(request.headers), body: bytes };
      const made = await store.createStream(params.id, params.name, write, idempotency);
      const headers = { ...positionHeaders(made), "Content-Type": made.contentType };
      if (!made.isNew) return new Reply(200, new PlainAnswer(headers));
      return new PlainAnswer({ ...headers, Location: request.url });
    },
  }),
  route({
    ...oneStream,
    operationId: "appendToStream",
    method: "POST",
    summary: "Append to a stream, close it, or both",
    access: "write",
    takesBytes: true,
    query: () =>
      z.object({
        runId: z.string().optional().describe("Refuses it if that run is superseded or has ended."),
      }),
    headers: {
      ...CLOSES,
      [HEADER.seq]: "Must sort after the last one that the stream was sent, by any writer.",
      [HEADER.producerId]:
        "With the next two, has the append stored once however often it is sent.",
      [HEADER.producerEpoch]: "A higher one shuts the lower ones out.",
      [HEADER.producerSeq]: "Counts the appends of an epoch, from 0.",
    },
    answerHeaders: {
      ...POSITION,
      [HEADER.producerEpoch]: "The producer's epoch.",
      [HEADER.producerSeq]: "The highest that is stored for that epoch.",
    },
    responses: [
      [204, null, "Stored or closed; or a producer's repeat."],
      [200, null, "A producer's new data is stored."],
    ],
    async handle({ store, params, query, bytes, request: { headers }, idempotency }) {
      const producer = producerOf(headers);
      const write = {
        ...writeOf(headers),
        body: bytes,
        producer,
        runId: query.runId,
        seq: shortText(headers, HEADER.seq),
      };
      const made = await store.appendToStream(params.id, params.name, write, idempotency);
      const echoed = producer && {
        [HEADER.producerEpoch]: String(producer.epoch),
        [HEADER.producerSeq]: String(made.producerSeq),
      };
      const status = producer && made.isNew && bytes.length > 0 ? 200 : 204;
      return new Reply(status, new PlainAnswer({ ...positionHeaders(made), ...echoed }));
    },
  }),
  route({
    ...oneStream,
    operationId: "readStream",
    userTokens: "headerOrQuery",
    method: "GET",
    summary: "Read a stream from an offset: at once, by long poll, or as server-sent events",
    access: "read",
    // Not strict: the protocol has unknown parameters ignored.
    query: () =>
      z.object({
        offset: z
          .string()
          .optional()
          .describe("`-1` for the start, `now`, or one that the stream gave."),
        live: field.oneOf(["long-poll", "sse"]).optional(),
        cursor: z.string().optional().describe("The last `Stream-Cursor`."),
      }),
    headers: {
      [HEADER.lastEventId]: "With `live=sse`, takes the place of `offset`.",
      "If-None-Match": "The `ETag` of an earlier read from this offset.",
    },
    answerHeaders: {
      ...POSITION,
      [HEADER.upToDate]: "`true` if there is no more for now.",
      [HEADER.cursor]: "To send with the next live read.",
      [HEADER.sseEncoding]: "`base64`, for events of a stream that is neither text nor JSON.",
    },
    responses: [
      [200, "StreamData", "The data; with `live=sse`, events of the types `data` and `control`."],
      [204, null, "A long poll ended with no data."],
      [304, null, "Nothing has changed."],
    ],
    handle: answerRead,
  }),
  route({
    ...oneStream,
    operationId: "describeStream",
    userTokens: "headerOrQuery",
    method: "HEAD",
    summary: "See a stream's type, its last offset, and whether it is closed",
    access: "read",
    query: () => z.object({}),
    answerHeaders: POSITION,
    responses: [[200, null]],
    async handle({ store, params }) {
      const reader = await store.readStream(params.id, params.name, {
        offset: "now",
        isLive: false,
      });
      const end = await reader.next(0);
      return new PlainAnswer({ ...positionHeaders(end), "Content-Type": end.contentType });
    },
  }),
  route({
    ...oneStream,
    operationId: "deleteStream",
    method: "DELETE",
    summary: "Delete a stream",
    access: "write",
    responses: [[204, null, "Deleted."]],
    async handle({ store, params, idempotency }) {
      await store.deleteStream(params.id, params.name, idempotency);
      return new PlainAnswer(GUARD_HEADERS);
    },
  }),
];

/** Where the protocol has subscriptions, which Belay leaves out. No part of the OpenAPI document. */
export const SUBSCRIPTION_REFUSALS: Route[] = (["GET", "PUT", "POST", "DELETE"] as const).map(
  (method) =>
    route({
      operationId: "refuseSubscription",
      method,
      path: "/v1/sessions/{id}/streams/__ds/*",
      summary: "Refuse a subscription",
      access: "read",
      params: z.object({}),
      query: () => z.object({}),
      takesBytes: true,
      responses: [],
      handle() {
        throw new BelayError(
          "invalid_request",
          "Belay's streams have no subscriptions. Read with live=sse or live=long-poll.",
        );
      },
    }),
);
