// Where an error came from: Belay itself, or a step.

import { isBelayError, isTransient } from "../errors.ts";
import { fieldsOf } from "../fields.ts";
import type { Place } from "./ambient.ts";

export interface SeenFailure {
  key: string;
  error: unknown;
  /** How many steps and waits had been asked for when it came. */
  askCount: number;
}

/** The first errors that pass `test` on each way down through causes and aggregates. */
function findWithin(
  error: unknown,
  test: (error: unknown) => boolean,
  seen = new Set(),
): unknown[] {
  if (test(error)) return [error];
  if (typeof error !== "object" || error === null || seen.has(error)) return [];
  seen.add(error);
  const { cause, errors } = error as { cause?: unknown; errors?: unknown };
  const inner = [...(cause === undefined ? [] : [cause]), ...(Array.isArray(errors) ? errors : [])];
  return inner.flatMap((one) => findWithin(one, test, seen));
}

function isTrouble(error: unknown): boolean {
  // With a status, it is the server's answer to a request of the user's own.
  const stopsARun = isBelayError(error, "awaiting_response", "lease_lost") && !error.status;
  return stopsARun || isTransient(error);
}

/** Why a run that was started from `place` has stopped, if one has. A `catch` does not undo that. */
export function stoppedRunIn(place: Place): unknown {
  return place.stoppedRuns.values().next().value;
}

/** Belay's own trouble behind what was thrown in `place`, however it is wrapped. */
export function troubleBehind(error: unknown, place: Place): unknown {
  return findWithin(error, isTrouble)[0] ?? stoppedRunIn(place);
}

function messageOf(error: unknown): string {
  const message = typeof error === "string" ? error : (error as Error | undefined)?.message;
  return typeof message === "string" ? message : "";
}

/** Thrown by the language, the system or a schema, and so not by code that reports a failure. */
function isSlipOfTheCode(error: unknown): boolean {
  const { syscall, issues } = fieldsOf(error);
  if (typeof syscall === "string" || Array.isArray(issues)) return true;
  return [TypeError, ReferenceError, RangeError, SyntaxError, URIError].some(
    (kind) => error instanceof kind,
  );
}

/**
 * The keys of the failures that `error` came from. If it shows none, they are the last and those
 * that came with it. Up to `reports` steps may follow, to report them. If the code went further, or
 * then slipped, they were dealt with: to run them again could pay for both a step and its fallback.
 */
export function failuresBehind(
  error: unknown,
  seen: SeenFailure[],
  askCount: number,
  reports: number,
): string[] {
  // One object may be thrown again and again. Its last throw is the one that got through.
  const keys = new Map(seen.map((failure) => [failure.error, failure.key]));
  const traced = findWithin(error, (one) => keys.has(one)).map((one) => keys.get(one) as string);
  const last = seen.at(-1);
  if (traced.length > 0 || !last) return [...new Set(traced)];
  const isQuoted = messageOf(last.error) !== "" && messageOf(error).includes(messageOf(last.error));
  const wasDealtWith = askCount - last.askCount > (isSlipOfTheCode(error) ? 0 : reports);
  if (wasDealtWith && !isQuoted) return [];
  return seen.filter((failure) => failure.askCount === last.askCount).map(({ key }) => key);
}
