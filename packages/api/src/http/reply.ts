// What a route may answer with, besides a value that is sent as JSON.

import { pipeline, Readable } from "node:stream";
import { createGzip } from "node:zlib";
import { OutOfTime } from "@belay/core";

/** An answer with another status than its route's first. */
export class Reply {
  readonly status: number;
  readonly value: unknown;

  constructor(status: number, value: unknown) {
    this.status = status;
    this.value = value;
  }
}

export class StaticFile {
  readonly bytes: Uint8Array;
  readonly headers: Record<string, string>;

  constructor(bytes: Uint8Array, headers: Record<string, string>) {
    this.bytes = bytes;
    this.headers = headers;
  }
}

/** Not a `CompressionStream`, which takes thousands of chunks ahead of a slow reader. */
function gzipped(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  return pipeline(Readable.from(chunks, { objectMode: false }), createGzip(), () => {});
}

/** An answer that is sent as it is made. A failure ends it, and is for its chunks to tell of. */
export class Download {
  readonly fileName: string;
  readonly mediaType: string;
  onEnd: ((failure?: unknown) => void) | undefined;
  readonly #chunks: AsyncIterable<Uint8Array>;
  #failure: unknown;

  constructor(fileName: string, mediaType: string, chunks: AsyncIterable<Uint8Array>) {
    this.fileName = fileName;
    this.mediaType = mediaType;
    this.#chunks = chunks;
  }

  async *body(isGzipped: boolean): AsyncGenerator<Uint8Array, void> {
    yield* isGzipped ? gzipped(this.#untilFailure()) : this.#untilFailure();
    // Breaks the response after its last byte, for a reader such as curl that looks at no line.
    if (this.#failure instanceof OutOfTime) throw this.#failure;
  }

  async *#untilFailure(): AsyncGenerator<Uint8Array, void> {
    try {
      yield* this.#chunks;
    } catch (error) {
      this.#failure = error;
    } finally {
      this.onEnd?.(this.#failure);
    }
  }
}

/** An answer in another protocol's terms: it has no type but what its headers give. */
export class PlainAnswer {
  readonly headers: Record<string, string>;
  readonly bytes: Uint8Array | null;

  constructor(headers: Record<string, string>, bytes: Uint8Array | null = null) {
    this.headers = headers;
    this.bytes = bytes;
  }
}

/** Text that is made only as fast as it is read. Its maker is told when the reader has gone. */
export class LiveAnswer {
  readonly headers: Record<string, string>;
  onEnd: ((failure?: unknown) => void) | undefined;
  readonly #make: (gone: AbortSignal) => AsyncIterator<string, void>;

  constructor(
    headers: Record<string, string>,
    make: (gone: AbortSignal) => AsyncIterator<string, void>,
  ) {
    this.headers = headers;
    this.#make = make;
  }

  body(): ReadableStream<Uint8Array> {
    const gone = new AbortController();
    const texts = this.#make(gone.signal);
    const pull = async (stream: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      let failure: unknown;
      const text = await texts.next().then(
        ({ value }) => value,
        (error: unknown) => {
          failure = error;
        },
      );
      if (gone.signal.aborted) return;
      if (typeof text === "string") return stream.enqueue(Buffer.from(text));
      stream.close();
      this.onEnd?.(failure);
    };
    const cancel = (): void => {
      gone.abort();
      texts.return?.().catch(() => {});
      this.onEnd?.();
    };
    return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
  }
}
