// The fields that requests are made of. What `meta` holds goes into the OpenAPI document.

import { formatBytes, ID_PATTERN, type JsonKind, LIMITS, RawJson } from "@belay/protocol";
import * as z from "zod";

/** May be left out. `null` counts as left out, as many languages write it. */
export function optional<T>(schema: z.ZodType<T>): z.ZodOptional<z.ZodType<T | undefined>> {
  return schema
    .nullable()
    .transform((value) => value ?? undefined)
    .optional();
}

export function text(most: number, least = 1): z.ZodType<string> {
  // The first test spares a long text from being split into code points.
  const fits = (value: string): boolean =>
    value.length >= least && value.length <= 2 * most && [...value].length <= most;
  return z
    .string()
    .refine(fits, `must have ${least} to ${most} characters`)
    .meta({ minLength: least, maxLength: most });
}

/** One of `values`, in any letter case. */
export function oneOf<const Value extends string>(
  values: readonly [Value, ...Value[]],
): z.ZodType<Value> {
  const message = `must be one of ${values.join(", ")}`;
  return z
    .string(message)
    .meta({ enum: [...values] })
    .transform(
      (given) => values.find((value) => value.toLowerCase() === given.toLowerCase()) ?? given,
    )
    .pipe(z.enum(values, message));
}

export function whole(least: number, most: number = Number.MAX_SAFE_INTEGER): z.ZodNumber {
  const range =
    most === Number.MAX_SAFE_INTEGER ? `of ${least} or more` : `from ${least} to ${most}`;
  const message = `must be a whole number ${range}`;
  return z.int(message).min(least, message).max(most, message);
}

/** Elements far past the limit are not looked at: a small gzipped body can hold a great many. */
export function listOf<Item>(
  item: z.ZodType<Item>,
  [least, most]: [number, number],
  message: string,
): z.ZodType<Item[]> {
  const list = z.array(item).max(most, message);
  return z.preprocess(
    (given) => (Array.isArray(given) ? given.slice(0, most + 1) : given),
    least > 0 ? list.min(least, message) : list,
  );
}

/** A number as a path or a query has it. */
export function inUrl(schema: z.ZodType<number>): z.ZodType<number> {
  return z.preprocess((given) => (/^\d+$/.test(String(given)) ? Number(given) : given), schema);
}

export const id = z
  .string()
  .regex(ID_PATTERN, "must be 1 to 200 of A-Z a-z 0-9 _ - . : @, starting with a letter or digit");
export const label = text(LIMITS.labelCharacters);
export const title = text(LIMITS.labelCharacters, 0);
export const prose = text(LIMITS.textCharacters, 0);
const LAST_SEQ = 9_999_999_999;
export const seq = whole(1, LAST_SEQ);
/** For `?after=`. A list starts at the next number, which must be a `seq` too. */
export const afterSeq = inUrl(whole(0, LAST_SEQ - 1));
export const digest = z
  .string()
  .toLowerCase()
  .regex(/^[0-9a-f]{64}$/, "must be a hex SHA-256");

export const requiredRunId = text(64);
export const runId = optional(requiredRunId).describe("A stale one gets `run_superseded`.");
export const ttlSeconds = whole(1, LIMITS.ttlSeconds).nullable().optional();
export const expectedVersion = z.union([whole(1), oneOf(["any"])], 'must be a version, or "any"');

export const pageQuery = {
  limit: inUrl(whole(1, LIMITS.pageItems))
    .optional()
    .describe(`${LIMITS.defaultPageItems} by default.`),
  cursor: z.string().max(2048).optional().describe("The `nextCursor` of the page before."),
};

function raw(kinds: JsonKind[] | "any", message = ""): z.ZodType<RawJson> {
  return z.custom<RawJson>(
    (value) => value instanceof RawJson && (kinds === "any" || kinds.includes(value.kind)),
    { error: ({ input }) => (input === undefined ? "is required" : message) },
  );
}

/** As `optional`, for a value that is held as text. */
export function optionalRaw(
  schema: z.ZodType<RawJson>,
): z.ZodOptional<z.ZodType<RawJson | undefined>> {
  const dropNull = (given: unknown): unknown =>
    given instanceof RawJson && given.kind === "null" ? undefined : given;
  return z.preprocess(dropNull, schema.optional()).optional();
}

const SAME_TEXT = "It comes back as the same text that was sent.";

export const opaque = raw("any").meta({ description: `Any JSON. ${SAME_TEXT}` });
export const messages = raw(["array"], "must be an array").meta({ type: "array", items: {} });
export const conversation = raw(["array", "null"], "must be an array").meta({
  type: ["array", "null"],
  items: {},
  description: `An array of any JSON. ${SAME_TEXT}`,
});

const objectLimit = formatBytes(LIMITS.objectBytes);
export const smallObject = raw(["object"], "must be an object")
  .refine((value) => value.bytes.length <= LIMITS.objectBytes, `must be at most ${objectLimit}`)
  .meta({ type: "object", description: `A JSON object of at most ${objectLimit}.` });

export const errorObject = smallObject
  .refine((value) => value.members().get("message")?.kind === "string", {
    path: ["message"],
    error: "must be a string",
  })
  .meta({ type: "object", required: ["message"], properties: { message: { type: "string" } } });

/** Half a surrogate pair has no UTF-8, so it cannot be a literal or a key. */
export const wellFormed = z
  .string()
  .refine((value) => value.isWellFormed(), "must be valid Unicode");

export const deltaOp = z.union(
  [wellFormed, z.tuple([whole(0), whole(0)])],
  "must be a string or [offset, length]",
);
export const deltaOps = listOf(
  deltaOp,
  [0, LIMITS.deltaOperations],
  `must be at most ${LIMITS.deltaOperations}; send the whole value`,
).describe("`[offset, length]` copies UTF-8 bytes of the base; a string is literal text.");

export const sessionPath = z.object({ id });

/** Any UTF-8 up to the length of a key: a prefix, or a namespace, which may be empty. */
export const keyText = wellFormed
  .refine(
    (value) => Buffer.byteLength(value) <= LIMITS.keyBytes,
    `must be at most ${LIMITS.keyBytes} bytes of UTF-8`,
  )
  .meta({ maxLength: LIMITS.keyBytes });
export const key = keyText.min(1, "must not be empty");
/** A key that is also addressed by a path, where a URL parser would swallow dots. */
export const pathKey = key.refine(
  (value) => value !== "." && value !== "..",
  'cannot be "." or ".."',
);

export const flag = oneOf(["true", "false"]).transform((value) => value === "true");
export const tags = listOf(label, [0, LIMITS.tags], `must be at most ${LIMITS.tags}`);
export const pauseId = text(64);
export const lease = z.strictObject({
  owner: text(LIMITS.textCharacters),
  seconds: whole(1, LIMITS.leaseSeconds),
});

export function batchOf<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  const message = `must have 1 to ${LIMITS.batchItems} items`;
  return listOf(item, [1, LIMITS.batchItems], message);
}

export const sessionAction = { method: "POST", access: "write", params: sessionPath } as const;

/** With an offset, since a time without one would mean whatever the server's zone is. */
export const time = z.iso
  .datetime({
    offset: true,
    error: "must be an ISO 8601 time with a zone, such as 2030-01-01T09:00:00Z",
  })
  .refine((value) => {
    const year = new Date(value).getUTCFullYear();
    return !(year < 1970 || year > 9999);
  }, "must lie in the years 1970 to 9999");
