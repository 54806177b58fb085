import { decodeUtf8, LIMITS, parseEnvelope, RawJson, UPLOAD_HEADER } from "@belay/protocol";
import { BelayError, isTransient } from "../errors.ts";
import { after, sleep, whenAborted } from "../waiting.ts";
import { errorOf, notBelays } from "./answers.ts";
import { type Body, encodeBody } from "./body.ts";
import { type FetchApiKey, FetchedKey } from "./credential.ts";
import { smallerPiece, Uploader } from "./uploads.ts";

const LONGEST_BACKOFF_MS = 5000;
/** A longer `Retry-After` is the caller's to wait out. */
const LONGEST_RETRY_AFTER_SECONDS = 120;

export interface Connection {
  url: string;
  apiKey: string | FetchApiKey;
  organizationId: string | undefined;
  fetch: typeof fetch;
  timeoutMs: number;
  maxRetries: number;
  retryBaseMs: number;
}

export interface RequestOptions {
  /** Stops the call and its retries. The call then rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
  /** For each try. */
  timeoutMs?: number | undefined;
  maxRetries?: number | undefined;
  /** In place of a random one, to make a write safe to repeat from another process too. */
  idempotencyKey?: string | undefined;
}

/** A random key for one write, and how often it has been sent. It is cheaper than a caller's own. */
export interface Tries {
  readonly key: string;
  count: number;
}

export function newTries(): Tries {
  return { key: crypto.randomUUID(), count: 0 };
}

/** Within the SDK, `tries` carries one write across several calls. */
export interface Sending extends RequestOptions {
  tries?: Tries | undefined;
}

export interface Call {
  method: "GET" | "HEAD" | "POST" | "PUT" | "PATCH" | "DELETE";
  path: string;
  query?: object | undefined;
  /** JSON, or bytes to send as they are. */
  body?: object | undefined;
  /** With a `content-type` among these, the body goes as it is. */
  headers?: Record<string, string> | undefined;
  /** `key`: under an idempotency key, the default for a write. `harmless`: without one. */
  repeat?: "key" | "harmless" | "never";
}

/** `parsed` is plain data, `exact` keeps opaque fields as text, and `raw` keeps all of it so. */
export type Reading = "parsed" | "exact" | "raw";

/** Builds a path, with each value as one percent-encoded segment. */
export function route(literals: TemplateStringsArray, ...values: (string | number)[]): string {
  const segments = values.map((value) => {
    // A URL parser would drop these, and the request would reach another route.
    const isSwallowed = value === "" || value === "." || value === "..";
    if (
      !isSwallowed &&
      (typeof value === "number" || (typeof value === "string" && value.isWellFormed()))
    ) {
      return encodeURIComponent(value);
    }
    throw new BelayError("invalid_request", `${JSON.stringify(value)} cannot be an id or a key.`);
  });
  return String.raw(literals, ...segments);
}

function search(query: object = {}): string {
  const pairs = Object.entries(query).flatMap(([name, value]): [string, unknown][] =>
    typeof value === "object" && value !== null
      ? Object.entries(value).map(([key, inner]) => [`${name}.${key}`, inner])
      : [[name, value]],
  );
  const given = pairs.filter(([, value]) => value !== undefined && value !== null);
  return given.length > 0
    ? `?${new URLSearchParams(given.map(([name, value]): [string, string] => [name, String(value)]))}`
    : "";
}

async function readJson(response: Response, reading: Reading): Promise<unknown> {
  if (!response.headers.get("content-type")?.startsWith("application/json")) {
    await response.body?.cancel();
    throw notBelays(response);
  }
  const bytes = new Uint8Array(await response.arrayBuffer());
  if (reading === "parsed") return JSON.parse(decodeUtf8(bytes));
  return reading === "raw" ? RawJson.from(bytes) : parseEnvelope(bytes, Infinity);
}

/** Sends calls, and sends them again byte for byte when that is safe and might help. */
export class Transport {
  readonly #connection: Connection;
  readonly #key: string | FetchedKey;

  constructor(connection: Connection) {
    const { apiKey } = connection;
    this.#key = typeof apiKey === "string" ? apiKey : new FetchedKey(apiKey);
    this.#connection = connection;
  }

  json<T>(call: Call, options: RequestOptions = {}, reading: Reading = "parsed"): Promise<T> {
    return this.send(call, options, (response) => readJson(response, reading) as Promise<T>);
  }

  /** `read` runs within the time-out, and a failure of it counts as a lost answer. */
  async send<T>(
    call: Call,
    options: Sending,
    read: (response: Response) => Promise<T>,
  ): Promise<T> {
    const isKeyed = call.method !== "GET" && (call.repeat ?? "key") === "key";
    const tries = isKeyed && !options.idempotencyKey ? (options.tries ?? newTries()) : undefined;
    // Encoded, because a header cannot hold every character.
    const key = isKeyed ? (tries?.key ?? encodeURI(options.idempotencyKey as string)) : undefined;
    const maxRetries =
      call.repeat === "never" ? 0 : (options.maxRetries ?? this.#connection.maxRetries);
    const sending = { ...options, tries, maxRetries };
    const exchange = (body: Body): Promise<T> =>
      this.#exchange(call, this.#prepare(call, key, body), sending, read);

    const body = await encodeBody(call.body, call.headers?.["content-type"]);
    const { bytes, jsonBytes } = body;
    if (!bytes || jsonBytes === undefined || !isKeyed) return exchange(body);
    const upload = (pieceBytes?: number): Promise<T> =>
      new Uploader(this, call, bytes, sending, pieceBytes).send((id) =>
        exchange({ headers: { [UPLOAD_HEADER]: id } }),
      );
    if (bytes.length > LIMITS.bodyBytes || jsonBytes > LIMITS.inflatedBodyBytes) return upload();
    return exchange(body).catch((error: unknown) => {
      // The server, or a proxy, takes smaller bodies than the default.
      const pieceBytes = smallerPiece(error, bytes.length);
      if (pieceBytes === undefined) throw error;
      return upload(pieceBytes);
    });
  }

  async #exchange<T>(
    call: Call,
    request: RequestInit,
    options: Sending & { maxRetries: number },
    read: (response: Response) => Promise<T>,
  ): Promise<T> {
    const connection = this.#connection;
    const url = connection.url + call.path + search(call.query);
    const { tries } = options;
    for (let retries = 0; ; retries++) {
      try {
        return await this.#signedIn(options, (apiKey) => {
          const counted = tries && { "idempotency-try": String(++tries.count) };
          const headers = {
            authorization: `Bearer ${apiKey}`,
            ...request.headers,
            ...call.headers,
            ...counted,
          };
          return this.#try(url, { ...request, headers }, options, read);
        });
      } catch (error) {
        await this.backOff(error, retries, options);
      }
    }
  }

  /** Waits before another try, or throws `error` if there is to be none. */
  async backOff(error: unknown, retries: number, options: RequestOptions): Promise<void> {
    const { maxRetries, retryBaseMs } = this.#connection;
    if (!isTransient(error) || retries >= (options.maxRetries ?? maxRetries)) throw error;
    const { retryAfterSeconds = 0 } = error;
    if (retryAfterSeconds > LONGEST_RETRY_AFTER_SECONDS) throw error;
    const ceiling = Math.min(LONGEST_BACKOFF_MS, retryBaseMs * 2 ** retries);
    await sleep(retryAfterSeconds * 1000 + ceiling * (0.5 + Math.random() / 2), options.signal);
  }

  #signedIn<T>(options: RequestOptions, send: (apiKey: string) => Promise<T>): Promise<T> {
    const { signal, timeoutMs = this.#connection.timeoutMs } = options;
    return typeof this.#key === "string" ? send(this.#key) : this.#key.use(send, timeoutMs, signal);
  }

  #prepare({ method }: Call, idempotencyKey: string | undefined, body: Body): RequestInit {
    const { organizationId } = this.#connection;
    const headers = { ...body.headers };
    if (organizationId !== undefined) headers["organization-id"] = organizationId;
    if (idempotencyKey !== undefined) headers["idempotency-key"] = idempotencyKey;
    return body.bytes ? { method, headers, body: body.bytes } : { method, headers };
  }

  async #try<T>(
    url: string,
    request: RequestInit,
    { signal, timeoutMs = this.#connection.timeoutMs }: RequestOptions,
    read: (response: Response) => Promise<T>,
  ): Promise<T> {
    signal?.throwIfAborted();
    const { fetch, url: server } = this.#connection;
    const controller = new AbortController();
    const cancelTimer = after(timeoutMs, () => controller.abort());
    const stopListening = whenAborted(signal, () => controller.abort());
    try {
      const response = await fetch(url, { ...request, signal: controller.signal });
      if (!response.ok) throw await errorOf(response);
      return await read(response);
    } catch (cause) {
      signal?.throwIfAborted();
      if (cause instanceof BelayError) throw cause;
      if (controller.signal.aborted)
        throw new BelayError("timeout", `${server} did not answer within ${timeoutMs} ms.`);
      const reason = ((cause as Error).cause ?? cause) as Error & { code?: string };
      throw new BelayError(
        "network",
        `No whole answer came from ${server} (${reason.code ?? reason.message}).`,
        { cause },
      );
    } finally {
      cancelTimer();
      stopListening();
    }
  }
}
