// From a route's answer, or its failure, to an HTTP response.

import { STATUS_CODES } from "node:http";
import { promisify } from "node:util";
import { constants, gzip } from "node:zlib";
import {
  type BelayError,
  ERROR_STATUS,
  encodeEnvelope,
  KIB,
  type Problem,
  STREAM_HEADERS,
} from "@belay/protocol";
import { Download, LiveAnswer, PlainAnswer, type Reply, StaticFile } from "./reply.ts";

const GZIP_FROM_BYTES = 8 * KIB;
const compress = promisify(gzip);

export function acceptsGzip(request: Request): boolean {
  const weights = new Map(
    (request.headers.get("accept-encoding") ?? "").split(",").map((entry) => {
      const [name = "", weight = "q=1"] = entry.toLowerCase().split(";");
      return [name.trim(), Number(weight.split("=")[1])];
    }),
  );
  return (weights.get("gzip") ?? weights.get("*") ?? 0) > 0;
}

function baseHeaders(requestId: string, contentType?: string): Record<string, string> {
  return {
    ...(contentType && { "Content-Type": contentType }),
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "X-Request-Id": requestId,
  };
}

function downloadResponse(request: Request, requestId: string, download: Download): Response {
  const headers = baseHeaders(requestId, download.mediaType);
  headers["Content-Disposition"] = `attachment; filename="${download.fileName}"`;
  const isGzipped = acceptsGzip(request);
  if (isGzipped) headers["Content-Encoding"] = "gzip";
  return new Response(ReadableStream.from(download.body(isGzipped)), { headers });
}

export async function replyResponse(
  request: Request,
  requestId: string,
  reply: Reply,
): Promise<Response> {
  if (reply.value instanceof Download) return downloadResponse(request, requestId, reply.value);
  if (reply.value instanceof PlainAnswer || reply.value instanceof LiveAnswer) {
    const { value, status } = reply;
    const headers = { ...baseHeaders(requestId), ...value.headers };
    return new Response(value instanceof LiveAnswer ? value.body() : value.bytes, {
      status,
      headers,
    });
  }
  const file = reply.value instanceof StaticFile ? reply.value : undefined;
  const headers = { ...baseHeaders(requestId, "application/json"), ...file?.headers };
  let body = file?.bytes ?? encodeEnvelope(reply.value);
  if (body.length >= GZIP_FROM_BYTES && acceptsGzip(request)) {
    body = await compress(body, { level: constants.Z_BEST_SPEED, chunkSize: 256 * KIB });
    headers["Content-Encoding"] = "gzip";
  }
  return new Response(body, { status: reply.status, headers });
}

/** What a client of the Durable Streams protocol reads in place of a refusal's body. */
function streamHeadersOf(problem: Problem): [name: string, value: string | number | undefined][] {
  return [
    [STREAM_HEADERS.closed, problem.finalOffset && "true"],
    [STREAM_HEADERS.nextOffset, problem.finalOffset],
    [STREAM_HEADERS.producerEpoch, problem.producerEpoch],
    [STREAM_HEADERS.expectedSeq, problem.expectedSeq],
    [STREAM_HEADERS.receivedSeq, problem.receivedSeq],
  ];
}

export function problemResponse(requestId: string, error: BelayError): Response {
  const status = ERROR_STATUS[error.code];
  const problem: Problem = {
    type: "about:blank",
    title: STATUS_CODES[status] ?? "Error",
    status,
    code: error.code,
    detail: error.message,
    requestId,
    ...error.facts,
  };
  const headers = baseHeaders(requestId, "application/problem+json");
  if (problem.retryAfterSeconds) headers["Retry-After"] = String(problem.retryAfterSeconds);
  for (const [name, value] of streamHeadersOf(problem))
    if (value !== undefined) headers[name] = String(value);
  if (status === 401) headers["WWW-Authenticate"] = "Bearer";
  return new Response(JSON.stringify(problem), { status, headers });
}
