import {
  encodeUtf8,
  STREAM_HEADERS as HEADER,
  RawJson,
  type StreamInfo,
  type StreamProducer,
} from "@belay/protocol";
import { BelayError, isBelayError, isTransient } from "../errors.ts";
import { toJsonText } from "../json.ts";
import { sleep } from "../waiting.ts";
import { notBelays } from "./answers.ts";
import { batchesOf, batchOf, positionOf, type StreamBatch } from "./stream-batch.ts";
import { type Call, type RequestOptions, route, type Transport } from "./transport.ts";

const FIRST_RECONNECT_MS = 250;
const RESTING_STEP_MS = 1000;
const LONGEST_RECONNECT_MS = 5000;

/** Either `messages`, for a JSON stream, or `data`. */
export interface StreamContent {
  /** JSON values. Any may be a `RawJson`. */
  messages?: readonly unknown[] | undefined;
  data?: string | Uint8Array | undefined;
  /** By default `text/plain` for a string, `application/octet-stream` for bytes, and otherwise JSON. */
  contentType?: string | undefined;
}

export interface CreateStreamRequest extends StreamContent {
  close?: boolean | undefined;
}

export interface AppendToStreamRequest extends CreateStreamRequest {
  /** With one, or an `idempotencyKey`, the append is sent again if no answer comes. */
  producer?: StreamProducer | undefined;
  /** Must sort after the last one that the stream was sent. */
  seq?: string | undefined;
  /** Has it refused once that run has been superseded, or has ended. */
  runId?: string | undefined;
}

export type AppendedToStream = Omit<StreamInfo, "contentType">;

export interface ReadStreamQuery {
  /** `"-1"`, the default, is the start, and `"now"` the end. */
  offset?: string | undefined;
  /** Waits up to 20 seconds for data. */
  live?: "long-poll" | undefined;
}

export interface FollowStreamOptions {
  offset?: string | undefined;
  signal?: AbortSignal | undefined;
}

function pathOf(id: string, name: string): string {
  return route`/v1/sessions/${id}/streams/${name}`;
}

function bodyOf({ messages, data }: StreamContent): [body: Uint8Array, defaultType: string] {
  if (messages && data !== undefined)
    throw new BelayError("invalid_request", "Give a stream messages or data, not both.");
  if (typeof data === "string") return [encodeUtf8(data), "text/plain"];
  if (data) return [data, "application/octet-stream"];
  const texts = (messages ?? []).map((message, index) =>
    message instanceof RawJson ? message.text : toJsonText(message, `messages[${index}]`),
  );
  return [encodeUtf8(texts.length > 0 ? `[${texts.join(",")}]` : ""), "application/json"];
}

function writeOf(
  request: AppendToStreamRequest,
  options: RequestOptions,
): Pick<Call, "body" | "headers" | "repeat"> {
  const { producer, seq, close } = request;
  const [body, defaultType] = bodyOf(request);
  const headers: Record<string, string> = { "content-type": request.contentType ?? defaultType };
  if (close) headers[HEADER.closed] = "true";
  if (seq !== undefined) headers[HEADER.seq] = seq;
  if (producer) {
    // Encoded, because a header cannot hold every character.
    headers[HEADER.producerId] = encodeURI(producer.id);
    headers[HEADER.producerEpoch] = String(producer.epoch);
    headers[HEADER.producerSeq] = String(producer.seq);
  }
  return { body, headers, repeat: options.idempotencyKey ? "key" : "harmless" };
}

async function infoOf(response: Response): Promise<StreamInfo> {
  await response.arrayBuffer();
  const { nextOffset, isClosed } = positionOf(response);
  return { contentType: response.headers.get("content-type") ?? "", nextOffset, isClosed };
}

/** A session's streams, which speak the Durable Streams protocol. */
export class Streams {
  readonly #transport: Transport;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  /** If the stream exists with that type, this changes nothing. */
  async create(
    id: string,
    name: string,
    request: CreateStreamRequest = {},
    options: RequestOptions = {},
  ): Promise<StreamInfo & { isNew: boolean }> {
    const call = { method: "PUT", path: pathOf(id, name), ...writeOf(request, options) } as const;
    return this.#transport.send(call, options, async (response) => ({
      ...(await infoOf(response)),
      isNew: response.status === 201,
    }));
  }

  async append(
    id: string,
    name: string,
    request: AppendToStreamRequest,
    options: RequestOptions = {},
  ): Promise<AppendedToStream> {
    const call: Call = { method: "POST", path: pathOf(id, name), ...writeOf(request, options) };
    call.query = { runId: request.runId };
    const couldDouble =
      !request.producer && !options.idempotencyKey && (call.body as Uint8Array).length > 0;
    if (couldDouble) call.repeat = "never";
    const { nextOffset, isClosed } = await this.#transport.send(call, options, infoOf);
    return { nextOffset, isClosed };
  }

  close(id: string, name: string, options?: RequestOptions): Promise<AppendedToStream> {
    return this.append(id, name, { close: true }, options);
  }

  async delete(id: string, name: string, options: RequestOptions = {}): Promise<void> {
    const call = { method: "DELETE", path: pathOf(id, name) } as const;
    await this.#transport.send(call, options, async (response) => {
      if (response.status !== 204) throw notBelays(response);
    });
  }

  /** The stream's type and its end, with none of its data. */
  async head(id: string, name: string, options: RequestOptions = {}): Promise<StreamInfo> {
    const call = { method: "HEAD", path: pathOf(id, name), repeat: "harmless" } as const;
    return this.#transport.send(call, options, infoOf).catch(async (error: unknown) => {
      if (!isBelayError(error, "unexpected_response")) throw error;
      // A refusal of HEAD has no body to say why, and that of a read has.
      const query = { offset: "now" };
      return this.#transport.send({ ...call, method: "GET", query }, options, infoOf);
    });
  }

  /** One batch, of up to 1 MiB. */
  async read(
    id: string,
    name: string,
    { offset = "-1", live }: ReadStreamQuery = {},
    options: RequestOptions = {},
  ): Promise<StreamBatch> {
    const call = { method: "GET", path: pathOf(id, name), query: { offset, live } } as const;
    return this.#transport.send(call, options, async (response) =>
      batchOf(new Uint8Array(await response.arrayBuffer()), positionOf(response)),
    );
  }

  /**
   * Every batch as it comes, until the stream closes. Once connected, it outlasts any outage.
   * A batch may be empty. Text comes with `\n` for every line break, as SSE has it.
   */
  async *follow(
    id: string,
    name: string,
    { offset = "-1", signal }: FollowStreamOptions = {},
  ): AsyncGenerator<StreamBatch, void> {
    const path = pathOf(id, name);
    const open = async (response: Response): Promise<Response> => {
      if (response.headers.get("content-type")?.startsWith("text/event-stream")) return response;
      await response.body?.cancel();
      throw notBelays(response);
    };
    for (let from = offset, fruitless = 0, isFirst = true; ; isFirst = false) {
      let waitMs = Math.min(LONGEST_RECONNECT_MS, FIRST_RECONNECT_MS * 2 ** fruitless++);
      try {
        const call = { method: "GET", path, query: { offset: from, live: "sse" } } as const;
        const options = { signal, maxRetries: isFirst ? undefined : 0 };
        const response = await this.#transport.send(call, options, open);
        for await (const [batch, retryMs] of batchesOf(response, signal)) {
          if (batch.nextOffset !== from) fruitless = 0;
          // A stream that has only just come to rest is the likeliest to go on.
          waitMs = Math.min(retryMs, RESTING_STEP_MS * Math.max(1, fruitless));
          from = batch.nextOffset;
          yield batch;
          if (batch.isClosed) return;
        }
      } catch (error) {
        // A server that was never reached may be the wrong one.
        if (isFirst || signal?.aborted) throw error;
        if (!(isTransient(error) || isBelayError(error, "internal"))) throw error;
        waitMs += (error.retryAfterSeconds ?? 0) * 1000;
      }
      await sleep(waitMs * (0.75 + Math.random() / 4), signal);
    }
  }
}
