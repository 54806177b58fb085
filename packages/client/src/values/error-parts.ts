// An error taken apart for storing, and put together again.

import { BelayError } from "../errors.ts";

/** Any class whose instances may be thrown. */
export type ErrorClass = abstract new (...args: never[]) => unknown;

export interface ErrorParts {
  /** Its class's name, then those that it extends. */
  classes: string[];
  shown: Record<string, unknown>;
  /** Fields that are not enumerable, as an error's message and cause are not. */
  hidden: Record<string, unknown>;
}

const BUILT_IN: ErrorClass[] = [
  ...[Error, TypeError, RangeError, SyntaxError, ReferenceError, URIError, EvalError],
  ...[AggregateError, BelayError],
];
/** Many classes have these on the prototype, or behind a getter. */
const INHERITED = ["name", "message", "code", "status"];

export function isError(value: unknown): value is Error {
  return value instanceof Error || Object.prototype.toString.call(value) === "[object Error]";
}

export function errorParts(error: object): ErrorParts {
  const parts: ErrorParts = { classes: [], shown: {}, hidden: {} };
  for (let one = Object.getPrototypeOf(error); one && Object.getPrototypeOf(one); ) {
    parts.classes.push(String(one.constructor?.name));
    one = Object.getPrototypeOf(one);
  }
  const inherited = INHERITED.filter((name) => name in error);
  for (const name of new Set([...inherited, ...Object.getOwnPropertyNames(error)])) {
    const isShown = Object.prototype.propertyIsEnumerable.call(error, name);
    Object.defineProperty(isShown ? parts.shown : parts.hidden, name, {
      get: () => (error as Record<string, unknown>)[name],
      enumerable: true,
    });
  }
  return parts;
}

/** Its nearest class that is known, and whether that is the one that it was thrown with. */
export function classOf(
  classes: string[],
  given: readonly ErrorClass[],
): { known: ErrorClass | undefined; isExact: boolean } {
  const all = [...given, ...BUILT_IN, ...(globalThis.DOMException ? [DOMException] : [])];
  const found = classes.map((name) => all.find((one) => one.name === name));
  return { known: found.find(Boolean), isExact: found[0] !== undefined };
}

/** No constructor is called, since it may want arguments or have effects. */
export function assemble({ classes, shown, hidden }: ErrorParts, known?: ErrorClass): object {
  const error = classes.includes("Error") ? new Error() : {};
  if (known) Object.setPrototypeOf(error, known.prototype);
  for (const fields of [hidden, shown]) {
    for (const [name, value] of Object.entries(fields)) {
      const enumerable = fields === shown;
      Object.defineProperty(error, name, { value, enumerable, writable: true, configurable: true });
    }
  }
  return error;
}
