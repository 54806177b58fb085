import { gunzipSync } from "node:zlib";
import {
  BelayError,
  EncodingError,
  findOversize,
  formatBytes,
  invalidField,
  isGzip,
  JsonSyntaxError,
  LIMITS,
  MIB,
  parseEnvelope,
  skipSpace,
  toUtf8,
} from "@belay/protocol";
import type { LargeBodyTurns } from "./large-body-turns.ts";

const EMPTY_OBJECT = Buffer.from("{}");
/** A body of more than this, once inflated, waits for a turn. */
const LARGE_BODY_BYTES = MIB;

export interface BodyRules {
  maxBytes: number;
  turns: LargeBodyTurns;
}

function overWireLimit(maxBytes: number): BelayError {
  return new BelayError(
    "too_large",
    `The request body is over ${formatBytes(maxBytes)}. Compress it with Content-Encoding: gzip, send only what changed, or send it in pieces to /v1/uploads.`,
    { maxBodyBytes: maxBytes },
  );
}

async function readWire(request: Request, maxBytes: number): Promise<Uint8Array> {
  const declared = request.headers.get("content-length");
  if (Number(declared) > maxBytes) throw overWireLimit(maxBytes);
  if (declared !== null) return new Uint8Array(await request.arrayBuffer());
  const reader = request.body?.getReader();
  // Copied as they come: kept apart, chunks of one byte would take a hundred times their size.
  let bytes = Buffer.alloc(0);
  let length = 0;
  while (reader) {
    const { value } = await reader.read();
    if (!value) break;
    const end = length + value.length;
    // The stream is left open on refusal: cancelling it would close the connection before the 413.
    if (end > maxBytes) throw overWireLimit(maxBytes);
    if (end > bytes.length) bytes = Buffer.concat([bytes], Math.min(2 * end, maxBytes));
    bytes.set(value, length);
    length = end;
  }
  return bytes.subarray(0, length);
}

function readWhole(request: Request, maxBytes: number): Promise<Uint8Array> {
  return readWire(request, maxBytes).catch((error: unknown) => {
    if (error instanceof BelayError) throw error;
    throw new BelayError("invalid_request", "The body was cut short. Send the request again.");
  });
}

/** Nothing if gzip gives more than `most` bytes. */
function inflate(bytes: Uint8Array, encoding: string, most: number): Uint8Array | undefined {
  if (encoding === "" || encoding === "identity" || bytes.length === 0) return bytes;
  if (encoding !== "gzip" && encoding !== "x-gzip") {
    throw new BelayError(
      "invalid_request",
      `Content-Encoding "${encoding}" is not supported. Use gzip.`,
    );
  }
  try {
    return gunzipSync(bytes, { maxOutputLength: most });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE") return undefined;
    throw new BelayError(
      "invalid_request",
      "The body is not valid gzip. Behind a Function URL, send it as application/octet-stream.",
    );
  }
}

/** Calls `use` with the body's bytes, inflated if they came gzipped. */
export async function withBody<T>(
  request: Request,
  { maxBytes, turns }: BodyRules,
  use: (bytes: Uint8Array) => Promise<T>,
  detectsGzip = false,
): Promise<T> {
  // Read before any turn is taken, so that a slow sender holds up nobody.
  const bytes = await readWhole(request, maxBytes);
  if (bytes.length > maxBytes) throw overWireLimit(maxBytes);
  const declared = request.headers.get("content-encoding")?.trim().toLowerCase();
  const encoding = declared || (detectsGzip && isGzip(bytes) ? "gzip" : "");
  const small = bytes.length <= LARGE_BODY_BYTES && inflate(bytes, encoding, LARGE_BODY_BYTES);
  if (small) return use(small);
  return turns.run(bytes.length, () => {
    const large = inflate(bytes, encoding, LIMITS.inflatedBodyBytes);
    if (large) return use(large);
    throw new BelayError(
      "too_large",
      `The request body inflates past ${formatBytes(LIMITS.inflatedBodyBytes)}. Send only what changed, or send it in pieces to /v1/uploads.`,
    );
  });
}

/** As `withBody`, for a request whose body was sent ahead. It is read only once it has its turn. */
export async function withUploadedBody<T>(
  request: Request,
  { maxBytes, turns }: BodyRules,
  read: () => Promise<Uint8Array>,
  use: (bytes: Uint8Array) => Promise<T>,
): Promise<T> {
  if ((await readWhole(request, maxBytes)).length > 0)
    throw invalidField("body", "must be empty when an upload holds it");
  return turns.run(0, async () => use(inflateUpload(await read())));
}

function inflateUpload(bytes: Uint8Array): Uint8Array {
  const body = inflate(bytes, isGzip(bytes) ? "gzip" : "", LIMITS.uploadBytes);
  if (body) return body;
  // Gzip ends with the length of its last member, which is the whole as a rule.
  const told = Buffer.from(bytes.subarray(-4)).readUInt32LE();
  const size =
    told > LIMITS.uploadBytes ? `to ${told} bytes` : `past ${formatBytes(LIMITS.uploadBytes)}`;
  throw new BelayError(
    "too_large",
    `The upload inflates ${size}, and a value holds at most ${formatBytes(LIMITS.snapshotBytes)}. Keep large data elsewhere, and store where it is.`,
  );
}

export function decodeBody(bytes: Uint8Array, charset?: string): Uint8Array {
  try {
    return toUtf8(bytes, charset);
  } catch (error) {
    if (!(error instanceof EncodingError)) throw error;
    throw new BelayError(
      "invalid_request",
      `The body cannot be decoded: ${error.message}. Send UTF-8, or name a JSON body's charset in Content-Type.`,
    );
  }
}

/** The body as JSON whatever its media type, with the UTF-8 text that it was read from. */
export function readJson(
  request: Request,
  bytes: Uint8Array,
): { text: Uint8Array; value: unknown } {
  const charset = /;\s*charset\s*=\s*"?([^";\s]+)/i.exec(request.headers.get("content-type") ?? "");
  const decoded = decodeBody(bytes, charset?.[1]);
  const text = skipSpace(decoded, 0) === decoded.length ? EMPTY_OBJECT : decoded;
  try {
    const value = parseEnvelope(text);
    const oversize = text.length > LIMITS.snapshotBytes && findOversize(value);
    if (oversize) throw new BelayError("too_large", oversize.message);
    return { text, value };
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
    throw new BelayError("invalid_request", `The body cannot be read as JSON: ${error.message}.`);
  }
}
