// From a stream's answers, plain or as server-sent events, to batches.

import { encodeUtf8, STREAM_HEADERS as HEADER, type StreamControl } from "@belay/protocol";
import { fromBase64 } from "../values/base64.ts";
import { unlessAborted } from "../waiting.ts";
import { notBelays } from "./answers.ts";

/** The server speaks every 15 seconds, so a connection that is silent for this long is dead. */
const SILENCE_MS = 40_000;

export interface StreamBatch {
  bytes: Uint8Array;
  text(): string;
  /** Those of a JSON stream. */
  messages<Message = unknown>(): Message[];
  /** Where to read on from. */
  nextOffset: string;
  isUpToDate: boolean;
  /** Nothing will ever follow. */
  isClosed: boolean;
}

type Position = Pick<StreamBatch, "nextOffset" | "isUpToDate" | "isClosed">;

export function batchOf(bytes: Uint8Array, position: Position): StreamBatch {
  const text = (): string => new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  return { ...position, bytes, text, messages: () => JSON.parse(text() || "[]") };
}

export function positionOf(response: Response): Position {
  const { headers } = response;
  const nextOffset = headers.get(HEADER.nextOffset);
  if (nextOffset === null) throw notBelays(response);
  return {
    nextOffset,
    isUpToDate: headers.has(HEADER.upToDate),
    isClosed: headers.has(HEADER.closed),
  };
}

/** Each whole event, as its fields. A connection that breaks simply ends. */
async function* eventsOf(
  response: Response,
  signal: AbortSignal | undefined,
): AsyncGenerator<Map<string, string>, void> {
  const reader = (response.body as ReadableStream<Uint8Array>).getReader();
  const hangUp = (): void => void reader.cancel().catch(() => {});
  const decoder = new TextDecoder();
  try {
    for (let rest = ""; ; ) {
      const timer = setTimeout(hangUp, SILENCE_MS);
      const read = reader.read().catch(() => ({ value: undefined }));
      const { value } = await unlessAborted(read, signal).finally(() => clearTimeout(timer));
      if (!value) return;
      const blocks = (rest + decoder.decode(value, { stream: true })).split("\n\n");
      rest = blocks.pop() ?? "";
      for (const block of blocks) {
        const fields = new Map<string, string>();
        for (const line of block.split("\n")) {
          const [, name = "", text = ""] = /^(\w*): ?(.*)$/s.exec(line) ?? [];
          fields.set(name, fields.has(name) ? `${fields.get(name)}\n${text}` : text);
        }
        yield fields;
      }
    }
  } finally {
    hangUp();
  }
}

/** A batch for each control event, with how long to wait before reconnecting if it is the last. */
export async function* batchesOf(
  response: Response,
  signal: AbortSignal | undefined,
): AsyncGenerator<[batch: StreamBatch, retryMs: number], void> {
  const isBase64 = response.headers.has(HEADER.sseEncoding);
  let data = "";
  for await (const fields of eventsOf(response, signal)) {
    if (fields.get("event") === "data") data = fields.get("data") ?? "";
    if (fields.get("event") !== "control") continue;
    const control = JSON.parse(fields.get("data") as string) as StreamControl;
    const bytes = isBase64 ? fromBase64(data) : encodeUtf8(data);
    data = "";
    const position = {
      nextOffset: control.streamNextOffset,
      isUpToDate: control.upToDate === true,
      isClosed: control.streamClosed === true,
    };
    yield [batchOf(bytes, position), Number(fields.get("retry") ?? 0)];
  }
}
