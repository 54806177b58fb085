// Checks what a caller gives, since plain JavaScript has no compiler to do it.

import { LIMITS } from "@belay/protocol";
import { BelayError } from "../errors.ts";
import { describe } from "../json.ts";

/** What a value must be, and the test of that. `null` leaves the option to another check. */
export type Rule = readonly [must: string, holds: (value: unknown) => boolean] | null;
export type Rules<Options> = { [Name in keyof Options]-?: Rule };

const warned = new Set<string>();

export function warnOnce(message: string): void {
  if (warned.has(message)) return;
  warned.add(message);
  console.warn(`Belay: ${message}`);
}

const isNumber = (value: unknown): value is number => typeof value === "number";

export const WHOLE: Rule = [
  "a whole number of 0 or more",
  (value) => (Number.isInteger(value) && (value as number) >= 0) || value === Infinity,
];
export const NOT_NEGATIVE: Rule = [
  "a number of 0 or more",
  (value) => isNumber(value) && value >= 0,
];
export const POSITIVE: Rule = ["a number above 0", (value) => isNumber(value) && value > 0];
export const FUNCTION: Rule = ["a function", (value) => typeof value === "function"];
export const SIGNAL: Rule = ["an AbortSignal", (value) => "addEventListener" in Object(value)];
export const TTL: Rule = [
  `null, or a whole number from 1 to ${LIMITS.ttlSeconds}`,
  (value) =>
    Number.isInteger(value) && (value as number) >= 1 && (value as number) <= LIMITS.ttlSeconds,
];
export const TIME: Rule = [
  "a Date, or an ISO 8601 time with a zone",
  (value) => {
    const isZoned =
      typeof value === "string" && /^\d{4}-\d\d-\d\dT.*(Z|[+-]\d\d:\d\d)$/.test(value);
    const year = value instanceof Date || isZoned ? new Date(value).getUTCFullYear() : Number.NaN;
    return year >= 1970 && year <= 9999;
  },
];

function describeValue(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (Array.isArray(value)) return value.length === 0 ? "an empty array" : "this array";
  return typeof value === "object" && value !== null ? describe(value) : String(value);
}

export function requireThat(name: string, value: unknown, rule: Rule): void {
  if (!rule || rule[1](value)) return;
  const shown = describeValue(value);
  throw new BelayError("invalid_request", `${name} must be ${rule[0]}, not ${shown.slice(0, 80)}.`);
}

/** Refuses a wrong value. An unknown name only gets a warning, since programs have passed them. */
export function checkOptions<Options>(of: string, options: Options, rules: Rules<Options>): void {
  requireThat(`The options of ${of}`, options, [
    "an object",
    (value) => typeof value === "object" && value !== null,
  ]);
  for (const [name, value] of Object.entries(options as object)) {
    if (!Object.hasOwn(rules, name)) {
      warnOnce(
        `${of} has no option "${name}", so it is ignored. It has ${Object.keys(rules).join(", ")}.`,
      );
    } else if (value !== undefined && value !== null) {
      requireThat(`The option ${name} of ${of}`, value, rules[name as keyof Options]);
    }
  }
}
